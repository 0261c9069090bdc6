import { describe, expect, it } from 'vitest';
import { presetText } from '../../../orchestrator/presets.ts';
import { listModels } from '../../../protocol/spec/models/table.ts';
import { inspectSpec, readSpec } from '../../../protocol/spec/reading/read-spec.ts';
import { isSameSpec, pointsOf, resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { transfer } from '../../support/specs.ts';
import { refusal } from './example.ts';

const CROWDED = { neighbours: { count: 2 } };
const THREE = { 'hosts.a.like': ['xen-2011', 'kvm', 'lambda-128mb'] };

function text(host: object, more: object = {}) {
  const hosts = {
    a: { guests: { sender: {} }, ...host },
    b: { scheduler: 'none', guests: { receiver: {} } },
  };
  return JSON.stringify({ hosts, workload: transfer('1KB', 1), ...more });
}

const hostsAt = (content: string, overrides: string[] = []) =>
  pointsOf(readSpec(content, overrides)).map(({ spec }) => spec.hosts.a!);
const alone = (like: string, host: object = {}) => hostsAt(text({ like, ...host }))[0];
const warningsOf = (content: string) =>
  inspectSpec(content).warnings.map(({ path, message }) => `${path}: ${message}`);

describe('a host with `like`', () => {
  it.each(listModels())('gets the settings of $name, and no warning of them', (model) => {
    const isShared = model.settings.scheduler !== 'bandwidth';
    const { spec, warnings } = inspectSpec(text({ like: model.name, ...(isShared && CROWDED) }));
    expect(spec.hosts.a).toMatchObject({ like: model.name, ...model.settings });
    expect([warnings, warningsOf(JSON.stringify(spec))]).toEqual([[], []]);
    expect(model.distance === null).toBe(model.checkedAgainst === null);
  });

  it('overrides its model field by field: as written, by --set and by a sweep', () => {
    const sweep = { 'hosts.a.bandwidth.tick': ['1ms', null] };
    const content = text({ like: 'Lambda-128MB', bandwidth: { quota: '5ms' } }, { sweep });
    const shared = { period: '20ms', quota: '5ms' };
    expect(hostsAt(content, ['hosts.a.rxRing=256'])).toMatchObject([
      { rxRing: 256, bandwidth: { ...shared, tick: '1ms' } },
      { rxRing: 256, bandwidth: { ...shared, tick: '4ms' } },
    ]);
  });

  it('is offered the name that it misspelt', () => {
    expect(refusal(text({ like: 'lamda-128mb' }))).toMatch(/hosts.a.like: .*mean "lambda-128mb"/);
    expect(refusal(text({}, { sweep: { 'hosts.a.like': ['kvm', 'xen2011'] } }))).toMatch(
      /sweep.hosts.a.like.1: .*mean "xen-2011"/,
    );
  });

  it('has no model at its unshared point', () => {
    const [, unshared] = hostsAt(text({ like: 'fly-shared' }, { unshared: true }));
    expect([unshared!.scheduler, unshared!.like]).toEqual(['none', undefined]);
  });
});

describe('a swept `like`', () => {
  it.each([
    ['nothing else', {}],
    ["the first model's own values", { credit: { cores: 2 }, rxRing: 256 }],
    ['a part of a group', { bandwidth: { period: '100ms' } }],
  ])('gives each point its own model under %s', (_, written) => {
    expect(hostsAt(text(written, { sweep: THREE }))).toEqual(
      THREE['hosts.a.like'].map((like) => alone(like, written)),
    );
  });

  it('leaks nothing through other swept fields, or to a point without a model', () => {
    const sweep = {
      'hosts.a.like': ['lambda-128mb', null],
      'hosts.a.bandwidth': [{ burst: '1ms' }],
      'hosts.a.rxRing': [null],
    };
    expect(hostsAt(text({}, { sweep }))).toMatchObject([
      { scheduler: 'bandwidth', rxRing: 1000, bandwidth: { period: '20ms', burst: '1ms' } },
      { scheduler: 'turns', rxRing: 256, bandwidth: { period: '100ms', burst: '1ms' } },
    ]);
  });

  it.each([
    [{ like: 'kvm' }, {}],
    [{ like: 'kvm', bandwidth: { quota: '2 ms' } }, THREE],
    [{}, { 'hosts.*.like': ['kvm', 'xen-credit'], 'hosts.a.rxRing': [null, 500] }],
    [{}, { 'hosts.a.like': ['xen-2011', 'kvm'], 'hosts.a.credit.rateLimit': [null, '1ms'] }],
    [
      {},
      {
        '(hosts.a.like, hosts.a.credit)': [
          ['kvm', {}],
          ['xen-2011', { dom0Load: '5%' }],
        ],
      },
    ],
  ])('resolves to a spec that resolves to itself: %j, %j', (host, sweep) => {
    const spec = readSpec(text(host, { sweep }));
    const stored = JSON.parse(JSON.stringify(spec));
    expect(JSON.stringify(resolveSpec(stored))).toBe(JSON.stringify(spec));
    expect(isSameSpec(stored, spec)).toBe(true);
  });
});

describe('`like` by --set', () => {
  it("replaces a preset's scheduler, and keeps its other fields", async () => {
    const preset = await presetText('paper-table-2');
    const { spec, warnings } = inspectSpec(preset, ['hosts.server.like=kvm']);
    expect(spec.hosts.server).toMatchObject({ scheduler: 'eevdf', rxRing: 2400, ...CROWDED });
    expect(warnings).toEqual([]);
  });

  it('yields to a written default, and to other overrides in any order', () => {
    const overrides = ['hosts.a.scheduler=credit2', 'hosts.a.like=kvm'];
    for (const order of [overrides, overrides.toReversed()])
      expect(hostsAt(text({ rxRing: 256 }), order)).toMatchObject([
        { scheduler: 'credit2', rxRing: 256 },
      ]);
  });

  it.each([[{}], [{ like: 'fly-shared' }]])('replaces what resolving %j filled in', (host) => {
    const own = { credit: { rateLimit: '5ms' } };
    const stored = JSON.stringify(readSpec(text({ ...host, ...own })));
    expect(hostsAt(stored, ['hosts.a.like=lambda-128mb'])).toEqual([alone('lambda-128mb', own)]);
    expect(hostsAt(stored, ['sweep.hosts.a.like=[xen-2011, kvm]'])).toEqual([
      alone('xen-2011', own),
      alone('kvm', own),
    ]);
  });
});

it("warns when `like` was edited in a resolved spec, which keeps the old model's fields", () => {
  const stored = JSON.stringify(readSpec(text({ like: 'lambda-128mb' })));
  expect(warningsOf(stored.replace('lambda-128mb', 'fly-shared'))).toEqual([
    expect.stringMatching(/^hosts.a.like: is overruled .* those of lambda-128mb/),
  ]);
});

it.each([
  [{ like: 'kvm' }, {}, [/^hosts.a.like: .*never stalls under kvm.*add neighbours/]],
  [{}, { 'hosts.a.like': ['kvm', 'fly-shared'] }, [/never stalls under kvm/]],
  [{ like: 'kvm' }, { 'hosts.a.neighbours.count': [0, 2] }, []],
  [CROWDED, THREE, []],
  [{ like: 'xen-2011', scheduler: 'turns' }, {}, [/^hosts.a.like: is overruled by scheduler/]],
  [{ like: 'fly-shared', credit: { cores: 2 } }, {}, [/^hosts.a.credit: has no effect/]],
])('warns of %j swept by %j: %s', (host, sweep, expected) => {
  expect(warningsOf(text(host, { sweep }))).toEqual(
    expected.map((pattern) => expect.stringMatching(pattern)),
  );
});
