import { readdirSync, readFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { needsOf } from '../../../protocol/spec/checks/demands.ts';
import { choicesAt } from '../../../protocol/spec/reading/spec-shape.ts';
import { resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import type { SchedulerKind } from '../../../protocol/spec/schedulers/kind.ts';
import { SCHEDULERS } from '../../../protocol/spec/schedulers/table.ts';
import { CROWDED_SENDER, command, transfer } from '../../support/specs.ts';

const SOURCE_FOLDERS =
  'protocol analysis workloads agents orchestrator embedded library reproduction cli dashboards';

it('leaves it to tables to tell kinds apart', () => {
  const fields = [
    'hosts.*.scheduler',
    'workload.kind',
    'events.*.do',
    'hosts.*.guests.*.congestionControl',
  ];
  const asking = fields.map((path) => {
    const names = `'(${choicesAt(path.split('.')).join('|')})'`;
    return new RegExp(`\\b${path.split('.').at(-1)}\\)? [!=]== ${names}|case ${names}`);
  });
  const files = SOURCE_FOLDERS.split(' ')
    .flatMap((folder) =>
      readdirSync(folder, { recursive: true }).map((file) => `${folder}/${file}`),
    )
    .filter((file) => /\.tsx?$/.test(file));

  expect(files.length).toBeGreaterThan(300);
  expect(asking.map((pattern) => pattern.test("host.scheduler === 'credit'"))).toContain(true);
  expect(
    files.filter((file) => asking.some((pattern) => pattern.test(readFileSync(file, 'utf8')))),
  ).toEqual([]);
});

const setOffload = (guest: string, offload: string) => ({
  events: [{ at: '1s', do: 'set-offload', guest, offload }],
});

it.each([
  ['vFlood from the start', { offload: 'both' }, ['bpf']],
  ['vFlood by an event', setOffload('sender', 'vflood'), ['bpf']],
  ['vFlood until an event', { offload: 'vflood', ...setOffload('sender', 'none') }, ['bpf']],
  ['vSnoop by an event', setOffload('sender', 'vsnoop'), []],
  ['vFlood by an event on a host without dom0', setOffload('receiver', 'vflood'), []],
  ['netem', { link: { backend: 'netem' } }, ['netem']],
  [
    'an image',
    {
      hosts: { h: { guests: { a: { image: 'nginx' } } } },
      workload: command({ on: 'a', run: ['id'] }),
    },
    ['images'],
  ],
])('knows what a run with %s needs of an agent', (_, changes, capabilities) => {
  const base = {
    hosts: CROWDED_SENDER,
    workload: transfer('1KB', 1),
    vflood: { guestModule: 'bpf' },
  };
  const needs = [...needsOf(resolveSpec({ ...base, ...changes }))];
  expect(needs.map(({ capability }) => capability)).toEqual(capabilities);
});

it("applies a scheduler's own rules and needs, at the host that has it", () => {
  const spec = { hosts: CROWDED_SENDER, workload: transfer('1KB', 1) };
  const turns: SchedulerKind = SCHEDULERS.turns;
  onTestFinished(() => void Object.assign(turns, { rules: undefined, needs: undefined }));

  turns.needs = () => [{ capability: 'netem', what: 'netem' }];
  expect([...needsOf(resolveSpec(spec))]).toEqual([{ capability: 'netem', what: 'netem' }]);
  turns.rules = ({ slice }) => [{ path: 'slice', message: `${slice} is too long` }];
  expect(() => resolveSpec(spec)).toThrow(/^hosts\.server\.slice: 30ms is too long$/);
});
