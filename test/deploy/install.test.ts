import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { resultSchema } from '../../protocol/result/result.ts';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { commitWorkingTree } from '../support/clone.ts';
import { scratchFolder, start } from '../support/command.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

/** Beside neighbours, a user's first page can outlast so short a run. */
const SHORTER = [
  'repetitions=1',
  'offload=both',
  'hosts.*.neighbours={}',
  'hosts.*.guests.*.load=0%',
  'workload.users=3',
  'workload.meanDelay=200ms',
  'workload.rampUp=0s',
  'workload.steady=6s',
  'workload.rampDown=0s',
];
/** npm may have to download every dependency. */
const TIMEOUT_MS = 600_000;

async function succeed(cwd: string, ...argv: string[]) {
  const { code, stdout, stderr } = await start(argv, { cwd }).ended;
  expect(code, `${argv.join(' ')}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** The tests run from dist/, so this must not build it again. */
async function pack(folder: string) {
  const packed = await succeed(
    PACKAGE_ROOT,
    'npm',
    'pack',
    '--json',
    '--ignore-scripts',
    '--pack-destination',
    folder,
  );
  return join(folder, JSON.parse(packed)[0].filename);
}

async function commit(folder: string) {
  await commitWorkingTree(folder);
  return `git+file://${folder}`;
}

describeOnRealKernel('installed outside the checkout', () => {
  it.each([
    ['npm pack', pack],
    ['a git URL', commit],
  ])(
    'from %s, it runs Olio and serves the dashboard',
    async (_, publish) => {
      const project = join(scratchFolder(), 'my project');
      mkdirSync(project);
      writeFileSync(join(project, 'package.json'), '{}');
      await succeed(
        project,
        'npm',
        'install',
        '--prefer-offline',
        '--no-audit',
        await publish(scratchFolder()),
      );
      const installed = join(project, 'node_modules/.bin/vflood');

      const printed = await succeed(
        project,
        installed,
        'run',
        'olio-quick',
        '--json',
        ...SHORTER.flatMap((each) => ['--set', each]),
      );
      const { id, points } = resultSchema.parse(JSON.parse(printed));
      expect(points[0]?.runs[0]?.olio?.failures).toEqual([]);
      expect(points[0]?.metrics.opsPerSec?.mean).toBeGreaterThan(0);

      const up = start([installed, 'up', '--port', '0', '--agents', '1'], { cwd: project });
      const [, url] = await up.untilOutput(/The dashboard is at (\S+)/);
      const [, script = ''] =
        /<script[^>]* src="([^"]+)"/.exec(await (await fetch(url!)).text()) ?? [];
      expect((await fetch(new URL(script, url))).headers.get('content-type')).toContain(
        'javascript',
      );
      for (const path of ['/api/docs', `/api/experiments/${id}`])
        expect((await fetch(url + path)).status).toBe(200);
    },
    TIMEOUT_MS,
  );
});
