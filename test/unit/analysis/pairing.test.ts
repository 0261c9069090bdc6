import { describe, expect, it } from 'vitest';
import { differencesOfPair, pairPoints, ratioOfPair } from '../../../analysis/pairing.ts';
import { INVALID, resultWith, took } from '../../support/results.ts';

describe('comparing two experiments', () => {
  async function lineUp(first: object, second: object) {
    const [a, b] = await Promise.all([first, second].map((each) => resultWith(each, () => 1)));
    return pairPoints(a!, b!).map((pair) => [
      pair.a && a!.points.indexOf(pair.a),
      pair.b && b!.points.indexOf(pair.b),
      ...differencesOfPair(a!, b!, pair).map(({ path }) => path),
    ]);
  }
  const offloads = { sweep: { offload: ['none', 'vflood'] } };

  it('pairs a sweep only with the setting that the other has', async () => {
    expect(await lineUp(offloads, { offload: 'vflood', name: 'b', seed: 2 })).toEqual([
      [0, undefined],
      [1, 0],
    ]);
  });

  it('takes no default that a stored spec predates for a difference', async () => {
    const [old, fresh] = await Promise.all([1, 2].map(() => resultWith({}, () => 1)));
    for (const host of Object.values(old!.spec.hosts)) Reflect.deleteProperty(host, 'credit2');
    expect(differencesOfPair(old!, fresh!, pairPoints(old!, fresh!)[0]!)).toEqual([]);
  });

  it('says how the nearest points still differ', async () => {
    expect(await lineUp(offloads, { offload: 'both', link: { loss: '1%' } })).toEqual([
      [0, 0, 'offload', 'link.loss'],
      [1, 0, 'offload', 'link.loss'],
    ]);
  });

  it('never pairs other values of a field that both sweep, however it is written', async () => {
    const sizes = { sweep: { 'workload.size': ['1KB', '2KB'] } };
    const tuples = {
      sweep: {
        '(workload.size, workload.count)': [
          ['2KB', 1],
          ['3KB', 1],
        ],
      },
    };
    expect(await lineUp(sizes, tuples)).toEqual([
      [0, undefined],
      [1, 0],
      [undefined, 1],
    ]);
  });

  it('never pairs an unshared point with a shared one', async () => {
    expect(await lineUp({ unshared: true }, {})).toEqual([
      [0, 0],
      [1, undefined],
    ]);
  });

  it('gives B over A from valid runs alone, with an interval only from two or more', async () => {
    const pointOf = async (...runs: (number | object)[]) =>
      (await resultWith({ repetitions: runs.length }, (_, run) => runs[run]!)).points[0];
    const a = await pointOf(100, 101, 99);
    const ratio = async (...runs: (number | object)[]) =>
      ratioOfPair({ a, b: await pointOf(...runs) }, 'completionMs');
    const leftOut = [
      { ...took(900), ...INVALID },
      { ...took(900), state: 'running' },
    ];
    expect(await ratio(200, 201, 199)).toMatchObject({ ratio: 2, distinguishable: true });
    expect(await ratio(200, ...leftOut)).toMatchObject({ ratio: 2, distinguishable: false });
    expect(await ratio(...leftOut)).toBeUndefined();
  });
});
