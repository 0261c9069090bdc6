import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadPresets } from '../../../orchestrator/presets.ts';
import { inspectSpec, readSpec } from '../../../protocol/spec/reading/read-spec.ts';
import { scratchFolder, start, VFLOOD, vflood } from '../../support/command.ts';
import { changed, EXAMPLE } from '../spec/example.ts';

test('validate --json prints only the spec, and loads no native or server module', async () => {
  const hook = `export function resolve(name, context, next) {
    if (/^(koffi|ioredis|bullmq|express|sharp|dockerode)$/.test(name))
      throw new Error('loaded ' + name);
    return next(name, context);
  }`;
  const asModule = (code: string) => `data:text/javascript,${encodeURIComponent(code)}`;
  const register = `import { register } from 'node:module';
    register(${JSON.stringify(asModule(hook))});`;
  const argv = [
    VFLOOD[0]!,
    '--import',
    asModule(register),
    VFLOOD[1]!,
    'validate',
    '-',
    '--json',
    '--set',
    'seed=7',
  ];
  const { code, stdout, stderr } = await start(argv, {
    input: Buffer.from(`\uFEFF${EXAMPLE}`, 'utf16le'),
  }).ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(JSON.parse(stdout)).toEqual({ ...readSpec(EXAMPLE), seed: 7 });
});

test('a bad spec exits 2 with its line, before any testbed starts', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'bad.yaml'), changed('sender: { load: 60% }', 'sender: { load: 60 }'));
  const { code, stdout, stderr } = await vflood(['run', 'bad.yaml', '--json'], { cwd });
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr.split('\n')).toEqual([
    'error: bad.yaml is not a valid spec',
    expect.stringMatching(/^ {2}line 12: hosts.server.guests.sender.load: 60 has no unit/),
    '    |       sender: { load: 60 }',
    '    |                 ^',
    '',
  ]);
});

test('a setting without effect is valid, with a warning', async () => {
  const { code, stderr } = await vflood(['validate', '-'], { input: changed('turns', 'none') });
  expect(code).toBe(0);
  expect(stderr).toContain(
    'warning: standard input: line 10: hosts.server.neighbours: has no effect',
  );
});

test.each([
  [['run', 'shortflows'], 'did you mean the preset "short-flows"?'],
  [['run', 'short-flows', '--jsno'], 'Did you mean --json?'],
  [['up', '--port', '80000'], 'from 0 to 65535'],
  [['up', '--host', '0.0.0.0'], 'needs a token'],
  [['agent', '--redis', 'http://:secret@localhost'], 'give redis://'],
  [['list', '--token-file', 'nowhere'], 'cannot read nowhere: no such file'],
  [['show'], 'there is no experiment in vflood-data yet'],
])('%j exits 2', async (args, cause) => {
  const { code, stderr } = await vflood(args, { cwd: scratchFolder() });
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(cause) });
  expect(stderr).not.toContain('secret');
});

test('init writes a spec that is valid with either workload, and overwrites nothing', async () => {
  const cwd = scratchFolder();
  expect((await vflood(['init'], { cwd })).code).toBe(0);
  const file = join(cwd, 'experiment.yaml');
  const text = readFileSync(file, 'utf8');
  const withCommand = text
    .replace(/^workload:.*?\n\n/ms, '')
    .replace(/^# (?=workload:| |evidence:)/gm, '');
  expect([text, withCommand].map((each) => inspectSpec(each))).toMatchObject([
    {
      spec: { hosts: { server: { like: 'xen-credit' } }, workload: { kind: 'transfer' } },
      warnings: [],
    },
    { spec: { workload: { kind: 'command' }, evidence: { pcap: true } }, warnings: [] },
  ]);
  writeFileSync(file, 'mine');
  expect(await vflood(['init'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('already exists'),
  });
  expect(readFileSync(file, 'utf8')).toBe('mine');
});

test('a preset is printed as written, and none has a setting without effect', async () => {
  const { stdout } = await vflood(['presets', 'short-flows']);
  expect(stdout).toBe(readFileSync('experiments/short-flows.yaml', 'utf8'));
  const presets = await loadPresets();
  expect(
    presets.flatMap(({ name, text }) =>
      inspectSpec(text).warnings.map((each) => ({ name, ...each })),
    ),
  ).toEqual([]);
});
