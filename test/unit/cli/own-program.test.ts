import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { execSpecOf, parsePorts } from '../../../library/exec/exec-spec.ts';
import { validate } from '../../../library/index.ts';
import { toMs } from '../../../protocol/spec/units.ts';
import { scratchFolder, vflood } from '../../support/command.ts';
import { startBench } from '../../support/orchestrator.ts';
import { healthyHost } from '../../support/scripted-agent.ts';

const step = { name: 'web', on: 'app', run: ['id'], metrics: { slowest: { pattern: '(\\d+)' } } };
const SPEC = {
  name: 'a <b> & "c"',
  hosts: { h: { scheduler: 'none', guests: { app: {} } } },
  workload: { kind: 'command', steps: [step] },
  events: [{ at: '0ms', do: 'pause', guest: 'app', for: '2s' }],
  expect: [{ metric: 'slowest', stat: 'max', below: 700 }],
};

/** Its agent reports the pause as the slowest reply. */
async function startServer() {
  const bench = await startBench();
  await bench.agents(1, async ({ job }) => ({
    hosts: { h: healthyHost() },
    observations: {
      slowest: {
        values: [toMs(job.spec.events[0].for)],
        better: 'lower',
        printedIn: job.spec.description,
      },
    },
  }));
  const api = await bench.orchestrator();
  const cwd = scratchFolder();
  const call = (...args: string[]) =>
    vflood([...args, '--server', api.url], { cwd, input: JSON.stringify(SPEC) });
  return { api, cwd, call };
}

it('exits with 3 for a failed expectation, writes JUnit, and lists it as unmet', async () => {
  const { cwd, call } = await startServer();
  const { code, stdout } = await call(
    'run',
    '-',
    '--junit',
    'out.xml',
    '--json',
    '--set',
    'sweep.events.0.for=[1ms, 2s]',
  );
  expect(code).toBe(3);
  expect(JSON.parse(stdout).expectations).toEqual([
    { point: 0, metric: 'slowest', stat: 'max', below: 700, value: 1, held: true },
    { point: 1, metric: 'slowest', stat: 'max', below: 700, value: 2000, held: false },
  ]);
  const xml = readFileSync(join(cwd, 'out.xml'), 'utf8');
  expect(xml).toContain('name="a &#60;b&#62; &#38; &#34;c&#34;" tests="3" failures="1" errors="0"');
  expect(xml).toMatch(/events.0.for 2s">\s+<failure message="it was 2,000"\/>/);
  expect((await call('list')).stdout).toMatch(/ unmet .* good$/m);
});

it('finds the breaking point, or says that there is none', async () => {
  const { call } = await startServer();
  const { holds, fails } = JSON.parse(
    (await call('find', '-', '--vary', 'events.0.for=100ms..2s', '--json')).stdout,
  );
  expect(toMs(holds)).toSatisfy((ms) => ms > 630 && ms < 700);
  expect(toMs(fails)).toSatisfy((ms) => ms >= 700 && ms < 778);
  expect((await call('find', '-', '--vary', 'events.0.for=1ms..5ms')).stdout).toContain(
    'no breaking point',
  );
});

it('fails the runs in which a metric was printed in another unit', async () => {
  const { api } = await startServer();
  const same = await api.run({ ...SPEC, sweep: { description: ['s', 'sec'] } });
  const changed = await api.run({ ...SPEC, sweep: { description: ['us', 's'] } });
  expect([same.state, changed.state]).toEqual(['completed', 'failed']);
  expect(changed.error).toMatch(/slowest cannot be compared .* changed from "u?s" to "u?s"/);
});

it.each([
  [['find', '-', '--vary', 'events.0.for=2s..1s'], 'the range is empty'],
  [['find', '-', '--vary', 'events.0.for=1s..2s', '--set', 'expect=null'], 'has no "expect"'],
  [['run', '-', '--junit', 'absent/out.xml'], 'cannot write absent/out.xml'],
  [['exec', '--like', 'lambda', '--', 'true'], '--like: unknown value "lambda"; did you mean'],
])('refuses %j with exit code 2', async (args, cause) => {
  const outcome = await vflood(args, { cwd: scratchFolder(), input: JSON.stringify(SPEC) });
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});

it.each([
  ['events=[{at: 1s, do: kill, step: wbe}]', 'no step is named "wbe"; did you mean "web"?'],
  ['expect.0.metric=slowset', 'no metric is named "slowset"; did you mean "slowest"?'],
  ['expect.0.above=700', 'leaves an empty range'],
  ['expect.0.below=null', 'give above, below or both'],
  ['workload.steps.0.run=null', 'is missing, and guest app has no image to start'],
  ['workload.steps.0.args=[a]', 'cannot stand beside "run"'],
  [
    'workload.setup=[{together: [{on: app, run: [id], name: web}]}]',
    'setup.0.together.0 already has this name',
  ],
  ['workload.setup=[{together: [{on: app, rn: [id]}]}]', 'did you mean "run"?'],
  [
    'workload.setup=[{on: app, run: [id], background: true, ready: {http: "http://ap/"}}]',
    'no guest is named "ap"',
  ],
  ['workload.steps.0.metrics.toString={json: a}', 'this name is taken'],
  ['workload.steps.0.files={a: !!binary AAH/}', 'has the tag !!binary'],
  ['workload.steps.0.env=!!omap [{A: b}]', 'has the tag !!omap'],
])('refuses a spec with %s', (override, cause) =>
  expect(validate(SPEC, { set: [override] })).rejects.toThrow(cause),
);

it('refuses to restart a step of the set-up that is not in the background', () => {
  const set = [
    'workload.setup=[{name: db, on: app, run: [id]}]',
    'events=[{at: 1s, do: restart, step: db}]',
  ];
  return expect(validate(SPEC, { set })).rejects.toThrow('add background: true');
});

it('takes comments in JSON, but leaves what only looks like one', async () => {
  const json = JSON.stringify({ ...SPEC, name: 'http://a /* b */' }, null, 1);
  const commented = `// mine\n${json.replace('"hosts"', '/* two\nlines */ "hosts"').replace(/\n}$/, ', // last\n}')}`;
  expect(await validate(commented)).toEqual(await validate(json));
});

const withFolder = (app: string) => ({
  ...SPEC,
  hosts: { h: { guests: { app: { folders: { app } } } } },
});

it('packs a folder without its history or results, and with links that stay inside', async () => {
  const app = scratchFolder();
  for (const dir of ['.git', 'empty', 'out/experiments', 'out/locks'])
    mkdirSync(join(app, dir), { recursive: true });
  writeFileSync(join(app, 'größe $x'), 'hi', { mode: 0o700 });
  symlinkSync(join(app, 'größe $x'), join(app, 'empty/link'));
  expect(JSON.parse((await validate(withFolder(app))).spec.attachments[app])).toEqual([
    { path: 'empty' },
    { path: 'empty/link', link: '../größe $x' },
    { path: 'größe $x', base64: 'aGk=', executable: true },
  ]);
});

it.each([
  ['absent', () => {}, /cannot read .*absent: no such file/],
  [
    '.',
    (app) => symlinkSync('/etc/passwd', join(app, 'out')),
    /the link out leads out of it, to \/etc\/passwd/,
  ],
  ['.', (app) => symlinkSync('../nowhere', join(app, 'out')), /the link out leads out of it/],
  [
    '.',
    (app) => [symlinkSync('.', join(app, 'a')), symlinkSync('a/..', join(app, 'b'))],
    /the link b leads out/,
  ],
  [
    '.',
    (app) => writeFileSync(join(app, 'big'), Buffer.alloc(12_000_001)),
    /with big, it passes the limit of 12000000/,
  ],
  ['file', (app) => writeFileSync(join(app, 'file'), ''), /it is not a folder/],
])('refuses a folder: %# %s', async (name, fill, cause) => {
  const app = scratchFolder();
  fill(app);
  await expect(validate(withFolder(join(app, name)))).rejects.toThrow(cause);
});

it.each([
  [[{ path: '../x', base64: '' }]],
  [[{ path: '/x' }]],
  [
    [
      { path: 'a', link: '.' },
      { path: 'a/b', base64: '' },
    ],
  ],
  [
    [
      { path: 'a', link: 'b' },
      { path: 'a', base64: '' },
    ],
  ],
  [[{ path: 'a', link: '../b' }]],
  ['text'],
])('refuses %j as the attachment of a folder', (entries) =>
  expect(
    validate({ ...withFolder('sent'), attachments: { sent: JSON.stringify(entries) } }),
  ).rejects.toThrow(/folders\.app: sent (has|is not)/),
);

it("gives exec's settings to its host and its guest, and none to the machine outside", () => {
  const { spec, warnings } = execSpecOf({
    like: 'kvm',
    set: ['neighbours.count=2', 'memory=1GB', 'hosts.*.rxRing=99', 'link.delay=5ms'],
  });
  expect(warnings).toEqual([]);
  expect(spec).toMatchObject({
    link: { delay: '5ms' },
    hosts: {
      server: {
        scheduler: 'eevdf',
        rxRing: 99,
        neighbours: { count: 2 },
        guests: { vm: { memory: '1GB' } },
      },
      outside: { scheduler: 'none', rxRing: 256 },
    },
  });
  expect(() => execSpecOf({ set: ['repetitions=2'] })).toThrow('only a spec has repetitions');
  expect(() => execSpecOf({ stalls: 'absent.csv' })).toThrow(/^--stalls: cannot read/);
  for (const typed of ['0', '70000', '80:', 'http'])
    expect(() => parsePorts('--publish', typed)).toThrow('give a port');
});
