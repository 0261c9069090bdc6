import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder, start } from '../../support/command.ts';

const REAL_TOOLS = [
  'sh',
  'dirname',
  'cut',
  'sed',
  'tr',
  'grep',
  'env',
  'paste',
  'find',
  'cksum',
  'sort',
  'cat',
  'rm',
  'mkdir',
  'stat',
];

/** The real scripts in an empty checkout, on a machine that has the given commands and little else. */
function machineWith(commands: Record<string, string>, packages = '') {
  const root = scratchFolder();
  const bin = join(root, 'bin');
  for (const folder of ['bin', 'cli', 'node_modules/.bin/tsc'])
    mkdirSync(join(root, folder), { recursive: true });
  cpSync('scripts', join(root, 'scripts'), { recursive: true });
  const write = (path: string, text: string) =>
    writeFileSync(join(root, path), text, { mode: 0o755 });
  write('scripts/debian-packages.txt', packages);
  write('scripts/install-packages.sh', 'echo "installs $*"');
  write('scripts/build.sh', 'mkdir dist; echo built >> builds');
  const paths = execFileSync(
    'sh',
    ['-c', REAL_TOOLS.map((tool) => `command -v ${tool}`).join(';')],
    {
      encoding: 'utf8',
    },
  );
  for (const [index, path] of paths.trim().split('\n').entries())
    symlinkSync(path, join(bin, REAL_TOOLS[index]!));
  const all = { uname: 'echo Linux', id: 'echo 0', node: 'echo v20.19.0', ...commands };
  for (const [name, script] of Object.entries(all)) write(`bin/${name}`, `#!/bin/sh\n${script}\n`);
  const run = (script: string, ...args: string[]) =>
    start([join(bin, 'sh'), `scripts/${script}`, ...args], { cwd: root, env: { PATH: bin } }).ended;
  return { root, write, run };
}

const PACKAGES = `# a comment

run   present   sed
run   new|old   no-such-command
test  unwanted  no-such-command
`;

test.each<[string, Record<string, string>, RegExp]>([
  ['not Linux', { uname: 'echo Darwin' }, /needs Linux, and this is Darwin\.\n.*docker compose up/],
  ['an old Node', { node: 'echo v20.9.0' }, /Node v20\.9\.0 is too old\.\n.*Install Node 20\.19/],
  ['no apt', {}, /no apt to install them: new\.\n.*debian-packages\.txt/],
  [
    'no root and no sudo',
    { id: 'echo 1000', 'apt-get': '' },
    /needs root, and there is no sudo\.\n.*as root/,
  ],
  [
    'a sudo that refuses',
    { id: 'echo 1000', 'apt-get': '', sudo: 'exit 1' },
    /needs root, and sudo refused/,
  ],
])('a machine with %s is told what is missing and what to do', async (_, commands, message) => {
  const outcome = await machineWith(commands, PACKAGES).run('setup.sh', 'run');
  expect(outcome).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(message) });
});

test.each([
  ['20.18.3', 1],
  ['20.19.0', 0],
  ['21.7.3', 1],
  ['22.11.0', 1],
  ['22.12.0', 0],
  ['24.0.0', 0],
])("Node %s is taken as package.json's range takes it", async (version, code) => {
  expect(JSON.parse(readFileSync('package.json', 'utf8')).engines.node).toBe(
    '^20.19.0 || >=22.12.0',
  );
  expect((await machineWith({ node: `echo v${version}` }).run('setup.sh', 'run')).code).toBe(code);
});

test.each([
  ['no apt', {}],
  ['an apt that fails', { 'apt-get': '' }],
])('with %s, a missing extra is named and stops nothing', async (_, commands) => {
  const { write, run } = machineWith(commands, 'run present sed\nextra database no-such-command\n');
  write('scripts/install-packages.sh', 'exit 1');
  expect(await run('setup.sh', 'run')).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/going on without these, .*: database\./),
  });
});

test('an extra that failed is not tried again by the next command', async () => {
  const { write, run } = machineWith({ 'apt-get': '' }, 'extra database no-such-command\n');
  write('scripts/install-packages.sh', 'echo tried; exit 1');
  const [first, second] = [await run('setup.sh', 'run'), await run('setup.sh', 'run')];
  expect([first.stdout, second.stdout, second.code]).toEqual(['tried\n', '', 0]);
  expect(second.stderr).toContain('delete .went-without to try again');
});

test('only what is missing for the purpose is named, and installed through sudo', async () => {
  const sudo = '[ "$1" = -n ] || { echo sudo; while [ "$1" != env ]; do shift; done; "$@"; }';
  const outcome = await machineWith({ id: 'echo 1000', 'apt-get': '', sudo }, PACKAGES).run(
    'setup.sh',
    'run',
  );
  expect(outcome).toEqual({
    code: 0,
    stderr: 'vflood: installing with apt: new\n',
    stdout: 'sudo\ninstalls new|old\n',
  });
});

test('a build is made when a source is added, changed or removed, or the last one failed, and not otherwise', async () => {
  const { root, write, run } = machineWith({});
  const builds = async () => {
    await run('build-if-stale.sh');
    return readFileSync(join(root, 'builds'), 'utf8').split('\n').length - 1;
  };
  expect([await builds(), await builds()]).toEqual([1, 1]);
  write('cli/a.ts', 'one');
  expect(await builds()).toBe(2);
  write('cli/a.ts', 'two');
  expect(await builds()).toBe(3);
  rmSync(join(root, 'cli/a.ts'));
  expect([await builds(), await builds()]).toEqual([4, 4]);
  write('scripts/build.sh', 'mkdir dist; echo built >> builds; exit 1');
  expect([await builds(), await builds()]).toEqual([5, 6]);
  expect(existsSync(join(root, 'dist/.sources'))).toBe(false);
});
