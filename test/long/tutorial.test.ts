import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { scratchFolder, start, VFLOOD } from '../support/command.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const blocksOf = (page: string, language: string) =>
  [...readFileSync(join(PACKAGE_ROOT, page), 'utf8').matchAll(/```(\w+)\n(.*?)```/gs)]
    .filter((block) => block[1] === language)
    .map((block) => block[2]!);

/** A copy of the tutorial's folder, and a shell in it that has `vflood`. The tests are root already. */
function openTerminal() {
  const [cwd, bin] = [scratchFolder(), join(scratchFolder(), 'bin')];
  cpSync(join(PACKAGE_ROOT, 'examples/tutorial'), cwd, { recursive: true });
  mkdirSync(bin);
  for (const [name, line] of Object.entries({ vflood: `"${VFLOOD.join('" "')}"`, sudo: '' }))
    writeFileSync(join(bin, name), `#!/bin/sh\nexec ${line} "$@"\n`, { mode: 0o755 });
  const env = { PATH: `${bin}:${process.env.PATH}` };
  return { cwd, type: (lines: string) => start(['sh', '-ec', lines], { cwd, env }) };
}

describeOnRealKernel('the manual', () => {
  it("runs the tutorial's commands as they stand", { timeout: 600_000 }, async () => {
    const { cwd, type } = openTerminal();
    expect(blocksOf('docs/tutorial.md', 'yaml')).toEqual([
      readFileSync(join(cwd, 'stalls.yaml'), 'utf8'),
    ]);
    const [serve, ask, ...rest] = blocksOf('docs/tutorial.md', 'sh');
    const server = type(`exec ${serve}`);
    await server.untilOutput(/listening/);
    expect((await type(ask!).ended).stdout.match(/^[\d.]+ s$/gm)).toHaveLength(5);
    server.child.kill('SIGINT');
    expect(await server.ended).toMatchObject({
      code: 130,
      stderr: expect.stringMatching(/\d+ stalls took/),
    });

    const said = [
      /The expectation held/,
      /worse than unshared/,
      /hold with \S+ at \d+ .* fail at \d+/,
      /held/,
    ];
    expect(rest).toHaveLength(said.length);
    for (const [at, lines] of rest.entries())
      expect(await type(lines).ended).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(said[at]!),
      });
    expect(readFileSync(join(cwd, 'stalls.xml'), 'utf8')).toContain('failures="0"');
    expect(existsSync(join(cwd, 'vflood-report.html'))).toBe(true);
  });

  it("runs the README's own experiment, whose slowest reply is the pause", async () => {
    const { cwd, type } = openTerminal();
    writeFileSync(join(cwd, 'mine.yaml'), blocksOf('README.md', 'yaml')[0]!);
    const [held] = JSON.parse(
      (await type('vflood run mine.yaml --json').ended).stdout,
    ).expectations;
    expect(held).toMatchObject({ held: true, value: expect.toSatisfy((ms) => ms > 250) });
    expect((await type('vflood run mine.yaml --set events.0.for=1200ms').ended).code).toBe(3);
  });
});
