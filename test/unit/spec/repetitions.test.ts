import { describe, expect, it } from 'vitest';
import { checkSpec } from '../../../library/spec/spec-text.ts';
import { pointsOf } from '../../../protocol/spec/resolve-spec.ts';

const checked = (lines: string) =>
  checkSpec({
    content: `${lines}
hosts:
  a: { neighbours: { count: 2 }, guests: { one: { cpu: 25% }, two: { cpu: 200% } } }
workload: { kind: transfer, from: one, to: two, size: 1KB }`,
  });

describe('repetitions', () => {
  it.each([
    ['"4"', 4, 4, undefined],
    ['Auto', 'auto', 3, 20],
    ['{ within: 2 % }', { within: '2%', atMost: 20 }, 3, 20],
    ['{ atMost: 2 }', { atMost: 2 }, 2, undefined],
  ])('reads %s', (typed, repetitions, runs, mostRuns) => {
    const answer = checked(`repetitions: ${typed}`);
    expect([answer.spec.repetitions, answer.runs, answer.mostRuns]).toEqual([
      repetitions,
      runs,
      mostRuns,
    ]);
  });

  it.each([
    ['repetitions: 0', 'repetitions: must be at least 1'],
    ['repetitions: 2.5', 'repetitions: expected a whole number'],
    ['repetitions: automatic', 'expected a whole number, auto, or a group'],
    ['repetitions: { within: 5 }', 'repetitions.within: 5 has no unit'],
    ['repetitions: { within: 0% }', 'repetitions.within: 0% is out of range'],
    ['repetitions: { atMost: 1 }', 'repetitions.atMost: must be at least 2'],
    ['repetitions: { atMost: many }', 'repetitions.atMost: expected a number, found "many"'],
    ['repetitions: { atmost: 9 }', 'did you mean "atMost"?'],
    ['repetitions: { atMost: 1500 }\nunshared: true', /3000 runs.*give \{ atMost: 1000 \}/],
    ['sweep: { repetitions: [2, auto] }', 'auto adds rounds of all points'],
    ['sweep: { repetitions.atMost: [4, 5] }', 'auto adds rounds of all points'],
    ['sweep: { unshared: [false, true] }', 'sweep.unshared: cannot be swept'],
  ])('refuses %s', (lines, message) => {
    expect(() => checked(lines)).toThrow(message);
  });
});

describe('an unshared point', () => {
  it('keeps all but what stalls a guest', () => {
    const { spec, warnings } = checked(`unshared: yes
events:
  - { at: 1s, do: set-load, guest: one, load: 90% }
  - { at: 2s, do: disconnect, host: a }`);
    expect(warnings).toEqual([]);
    expect(pointsOf(spec)[1]).toMatchObject({
      params: { unshared: true },
      spec: {
        hosts: { a: { scheduler: 'none', guests: { one: { cpu: '100%' }, two: { cpu: '200%' } } } },
        events: [{ do: 'disconnect' }],
      },
    });
  });

  it.each([
    ['workload.size: [1KB, 2KB]', ['unshared']],
    ['hosts.a.neighbours.count: [2, 4]', []],
    ['offload: [none, vflood], workload.size: [1KB, 2KB]', []],
  ])('is warned of if costs would hold more than the sharing: %s', (sweep, paths) => {
    const { warnings } = checked(`unshared: true\nsweep: { ${sweep} }`);
    expect(warnings.map(({ path }) => path)).toEqual(paths);
  });
});
