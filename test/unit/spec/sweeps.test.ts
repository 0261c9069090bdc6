import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { stringify } from 'yaml';
import { inspectSpec, readSpec } from '../../../protocol/spec/reading/read-spec.ts';
import { expandSweep, resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { describeIssue } from '../../../protocol/spec/spec-error.ts';
import { changed, EXAMPLE, refusal } from './example.ts';

const sweeping = (axis: string) => `${EXAMPLE}  ${axis}\n`;
const warningsOf = (text: string, overrides: string[] = []) =>
  inspectSpec(text, overrides).warnings.map(describeIssue);

describe('sweeps', () => {
  test('the last key varies fastest', () => {
    expect(
      expandSweep(readSpec(EXAMPLE)).map(({ spec }) => [spec.offload, spec.workload]),
    ).toMatchObject([
      ['none', { size: '100KB' }],
      ['none', { size: '1MB' }],
      ['vflood', { size: '100KB' }],
      ['vflood', { size: '1MB' }],
    ]);
  });

  test('* and commas move several fields together', () => {
    const { hosts } = expandSweep(
      readSpec(sweeping('hosts.*.guests.*.load, hosts.server.neighbours.load: [20 %]')),
    )[0]!.spec;
    expect(hosts).toMatchObject({
      server: { neighbours: { load: '20%' }, guests: { sender: { load: '20%' } } },
      client: { guests: { receiver: { load: '20%' } } },
    });
  });

  test('a key in parentheses takes a value for each of its paths', () => {
    const key = '(link.delay, workload.count, name)';
    const text = sweeping(`${key}: [[1 MS, 20, 1.10], [2ms, 5, 1.10]]`);
    const spec = readSpec(text);
    expect(spec.sweep[key]).toEqual([
      ['1ms', 20, '1.10'],
      ['2ms', 5, '1.10'],
    ]);
    expect(expandSweep(spec)[1]?.spec).toMatchObject({
      link: { delay: '2ms' },
      workload: { count: 5 },
    });
    expect(readSpec(text, ['name=x']).sweep['(link.delay, workload.count)']).toEqual([
      ['1ms', 20],
      ['2ms', 5],
    ]);
    expect(readSpec(text, ['link.delay=0ms', 'workload.count=1']).sweep.name).toEqual(['1.10']);
  });

  test('null leaves a field out', () => {
    const points = expandSweep(readSpec(sweeping('hosts.server.guests.sender.cpu: [null, 33%]')));
    expect(points.slice(0, 2).map(({ spec }) => spec.hosts.server?.guests.sender?.cpu)).toEqual([
      undefined,
      '33%',
    ]);
  });

  const hundred = `[${Array.from({ length: 100 }, (_, index) => index + 1).join(', ')}]`;
  test.each([
    ['link.delay:\n    - 1ms\n    - 5', /^line 23: sweep.link.delay.1: 5 has no unit/],
    ['link.jitter: [5, 1ms]', /^line 21: sweep.link.jitter.0: 5 has no unit/],
    [
      'workload.to: [receiver, nobody]',
      /^line 21: sweep.workload.to.1: no guest is named "nobody"/,
    ],
    ['link.dealy: [1ms]', /^line 21: sweep.link.dealy: .*did you mean "delay"\?$/],
    ['hosts.sever.slice: [1ms]', /^line 21: .*hosts has no "sever"; did you mean "server"\?$/],
    ['events.*.at: [1s]', /^line 21: .*"\*" matches nothing$/],
    ['link: { delay: [1ms] }', /^line 21: sweep.link: a sweep gives a dotted path and a list/],
    [
      '(seed, link.delay): [[1, 1ms], [2, 5]]',
      /^line 21: sweep.\(seed, link.delay\).1.1: 5 has no unit/,
    ],
    ['(seed, link.delay): [[1, 1ms], [2]]', /^line 21: .*\[2\] is not a list of 2 items/],
    ['seed: []', /^line 21: sweep.seed: must have at least 1 item$/],
    [
      'repetitions: [1, 500]',
      /^line 3: repetitions: makes 2004 runs with the sweep; the limit is 2000$/,
    ],
    ['link.delay: [1ms, 1 ms]', /^line 21: sweep.link.delay.1: is the same as value 1/],
    ['workload: [{ kind: olio }]', /^line 21: .*"workload.size" already sweeps$/],
    [
      `seed: ${hundred}\n  link.queue: [1, 2]`,
      /^line 18: sweep: has 800 points; the limit is 500$/,
    ],
    [
      'timeout: [1h, 2s]\nevents: [{ at: 3s, do: disconnect, host: server }]',
      /^line 22: events.0.at: .*\(when timeout is "2s"\)$/,
    ],
  ])('%s is refused', (axis, message) => expect(refusal(sweeping(axis))).toMatch(message));
});

describe('overrides', () => {
  test('set any field, also one that the file leaves out', () => {
    const spec = readSpec(EXAMPLE, [
      'workload.count=5',
      'vflood.buffer=512',
      'name=run #2: 1.10',
      'hosts.*.slice=10 ms',
    ]);
    expect(spec).toMatchObject({
      name: 'run #2: 1.10',
      workload: { count: 5 },
      vflood: { buffer: 512 },
    });
    expect(Object.values(spec.hosts).map(({ slice }) => slice)).toEqual(['10ms', '10ms']);
  });

  test('fix a swept field at one value', () => {
    const points = expandSweep(readSpec(EXAMPLE, ['offload=vSnoop']));
    expect(points.map(({ spec }) => spec.offload)).toEqual(['vsnoop', 'vsnoop']);
  });

  test('add, replace and remove sweeps', () => {
    const overrides = [
      'sweep.link.delay=[1ms, 2ms]',
      'sweep.offload=[none, both]',
      'sweep.workload.size=null',
    ];
    expect(readSpec(EXAMPLE, overrides).sweep).toEqual({
      offload: ['none', 'both'],
      'link.delay': ['1ms', '2ms'],
    });
    expect(readSpec(EXAMPLE, ['sweep={}']).sweep).toEqual({});
  });

  test.each([
    ['workload.size=5', /^--set workload.size=5: 5 has no unit/],
    ['link={ los: 1% }', /^--set link={ los: 1% }: link.los: .*did you mean "loss"\?$/],
    ['workload.cuont=5', /^--set workload.cuont=5: .*did you mean "count"\?$/],
    ['hosts.server.guests.sendr.load=5%', /did you mean "sender"\?$/],
    ['seed.x=1', /seed has no fields$/],
    ['__proto__.x=1', /unknown field/],
    ['sweep.tcp=null', /does not sweep "tcp"$/],
    ['seed', /^--set seed: write it as path=value/],
  ])('%s is refused', (override, message) => expect(refusal(EXAMPLE, [override])).toMatch(message));

  test('are refused where a wider sweep would undo them', () => {
    expect(refusal(sweeping('hosts.*.slice: [1ms]'), ['hosts.server.slice=5ms'])).toContain(
      'would undo this',
    );
  });

  test("leave the lines of the file's own faults alone", () => {
    expect(refusal(changed('0ms', '5'), ['seed=2'])).toMatch(/^line 6: link.delay/);
  });
});

describe('warnings', () => {
  test('the example has none, also with its scheduler swept', () => {
    expect(warningsOf(EXAMPLE)).toEqual([]);
    expect(warningsOf(sweeping('hosts.server.scheduler: [turns, credit, quota, none]'))).toEqual(
      [],
    );
  });

  test('a machine that is not virtualized has no neighbours, load or offload', () => {
    expect(warningsOf(changed('turns', 'none'))).toEqual([
      expect.stringMatching(/^line 5: offload: has no effect/),
      expect.stringMatching(
        /^line 10: hosts.server.neighbours: has no effect: the host's scheduler is none/,
      ),
      expect.stringMatching(/^line 12: hosts.server.guests.sender.load: has no effect/),
    ]);
  });

  test.each([
    [['hosts.server.guests.sender.cap=50%'], 'it needs credit'],
    [['offload=none', 'vflood.alpha=2'], 'no guest uses vFlood'],
    [['vflood.rttThreshold=2ms'], 'policy: prioritized'],
    [['hosts.server.neighbours={ load: 60% }'], 'the count of neighbours is 0'],
    [['link.reorder=1%'], 'skipping the delay'],
    [['events=[{ at: 1s, do: set-load, guest: receiver, load: 5% }]'], 'scheduler is none'],
    [['workload.to=sender'], 'no packet crosses dom0'],
    [['workload.size=100GB'], 'needs at least 24000s'],
    [['sweep.workload.size=[1MB, 2MB]'], 'the sweep replaces it'],
  ])('%j', (overrides, cause) =>
    expect(warningsOf(EXAMPLE, overrides)).toEqual([expect.stringContaining(cause)]),
  );
});

test('a resolved spec resolves to itself, also through JSON and YAML', () => {
  const spelt = (min: number, max: number, ...units: string[]) =>
    fc
      .tuple(
        fc.integer({ min, max }),
        fc.constantFrom('', '.0', '.25'),
        fc.constantFrom('', ' '),
        fc.constantFrom(...units),
      )
      .map((parts) => parts.join(''));
  const values = (value: fc.Arbitrary<string>) =>
    fc.uniqueArray(value, { minLength: 1, maxLength: 2, selector: Number.parseFloat });
  const load = spelt(0, 99, '%');
  const specs = fc.record({
    name: fc.string({ unit: 'grapheme-ascii' }).map((name) => `0${name}`),
    offload: fc.constantFrom('None', 'vFlood', 'BOTH'),
    link: fc.record(
      { rate: spelt(10, 99, 'Mbps', 'gbit/s'), delay: spelt(0, 9, 'µs', 'sec') },
      { requiredKeys: [] },
    ),
    hosts: fc.record({
      h: fc.record({ guests: fc.record({ a: fc.option(fc.record({ load })) }) }),
    }),
    workload: fc.record({
      kind: fc.constant('command'),
      steps: fc.tuple(
        fc.record({
          on: fc.constant('a'),
          run: fc.tuple(fc.constant('echo'), fc.oneof(fc.string(), fc.nat())),
        }),
      ),
    }),
    sweep: fc.record(
      { 'hosts.*.guests.*.load': values(load), 'link.jitter': values(spelt(0, 99, 'MS')) },
      { requiredKeys: [] },
    ),
  });
  const property = fc.property(specs, (typed) => {
    const resolved = resolveSpec(typed);
    expect(resolveSpec(resolved)).toEqual(resolved);
    expect(readSpec(JSON.stringify(resolved))).toEqual(resolved);
    expect(readSpec(stringify(resolved))).toEqual(resolved);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});
