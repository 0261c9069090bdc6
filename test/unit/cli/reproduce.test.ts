import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { presetNames } from '../../../orchestrator/presets.ts';
import { expandSweep } from '../../../protocol/spec/resolve-spec.ts';
import { peakFor, policyBeats } from '../../../reproduction/claims.ts';
import {
  ANY_GAIN,
  about,
  aboutPercent,
  judgeEvery,
  judgeGain,
} from '../../../reproduction/judge.ts';
import { chooseParts } from '../../../reproduction/parts.ts';
import { findEarlier } from '../../../reproduction/resume.ts';
import { ROUTINES, routineTimesMs } from '../../../reproduction/routine-costs.ts';
import { STUDIES } from '../../../reproduction/studies.ts';
import { PACKAGE_ROOT, VERSION } from '../../../util/installation.ts';

const gain = (low, high) => ({
  ratio: (low + high) / 2,
  ci95: [low, high],
  distinguishable: low < high && (low > 1 || high < 1),
  runs: low < high ? 3 : 1,
});

/** A result of a study's quick spec in which `measure` says what each point measured. */
async function resultOf(preset, measure) {
  const [{ spec }] = await chooseParts([preset], true, 'turns');
  return {
    spec,
    points: expandSweep(spec).map((point) => ({
      params: point.params,
      gains: {},
      metrics: {},
      ...measure(point.spec),
    })),
  };
}

describe("the paper's evaluation", () => {
  it('has valid full and quick specs for each study, and a study for each preset', async () => {
    for (const quick of [false, true]) {
      const names = (await chooseParts([], quick)).map(({ spec }) => spec.name);
      expect(names).toEqual(STUDIES.flatMap(({ preset }) => [preset, `${preset}-xen-2011`]));
    }
    const paperPresets = (await presetNames()).filter((name) => name.includes('paper'));
    expect(STUDIES.map(({ preset }) => preset)).toEqual(expect.arrayContaining(paperPresets));
  });

  it('puts every virtualized host under the one model that is asked for', async () => {
    const [{ spec }, ...others] = await chooseParts(['olio-paper'], true, 'KVM');
    expect(others).toEqual([]);
    expect(Object.values(spec.hosts).map(({ scheduler }) => scheduler)).toEqual([
      ...Array(4).fill('eevdf'),
      'none',
    ]);
    await expect(chooseParts([], true, 'xen2011')).rejects.toThrow('did you mean "xen-2011"?');
  });

  it('bounds the time of a run, and more tightly if quick', async () => {
    const durationsOf = async (quick) =>
      (await chooseParts(['paper-figure-6'], quick)).map(({ spec }) => spec.workload.duration);
    expect(await durationsOf(false)).toEqual(['15s', '15s']);
    expect(await durationsOf(true)).toEqual(['10s', '10s']);
  });

  it.each([
    [gain(4.4, 4.6), about(5), 'agrees'],
    [gain(3.8, 4.0), about(5), 'differs'],
    [gain(6, 7), about(5), 'differs'],
    [gain(0.9, 6), about(5), 'unclear'],
    [gain(1.2, 20), about(5), 'unclear'],
    [gain(1.2, 20), ANY_GAIN, 'agrees'],
    [gain(1.2, 1.25), aboutPercent(32.9), 'differs'],
    [gain(2, 2), about(5), 'unclear'],
    [undefined, about(5), 'unclear'],
  ])('judges %j against %j: %s', (measured, claimed, agreement) => {
    expect(judgeGain(measured, claimed).agreement).toBe(agreement);
  });

  it('lets one point that differs outweigh the others', () => {
    expect(judgeEvery([gain(2, 3), gain(0.9, 2), gain(0.5, 0.6)], [1.02, 9])).toMatchObject({
      agreement: 'differs',
      measured: expect.stringContaining('1 of 3'),
    });
  });

  it.each([
    ['340KB', 'agrees'],
    ['400KB', 'differs'],
  ])('finds a peak at %s, which %s with a ring of 240', async (peak, agreement) => {
    const result = await resultOf('paper-figure-11', ({ workload }) => ({
      gains: { throughputMbps: workload.size === peak ? gain(5, 5.1) : gain(3, 3.1) },
    }));
    expect(await peakFor(240, '').judge(result)).toMatchObject({
      agreement,
      measured: expect.stringContaining(peak),
    });
  });

  it('compares policies mix by mix', async () => {
    const result = await resultOf('paper-figure-12b', ({ vflood, workload }) => {
      const median = workload.concurrency * { none: 10, fair: 20, prioritized: 15 }[vflood.policy];
      const runs = [0, 1, 2].map((repetition) => ({
        repetition,
        state: 'completed',
        observations: { throughputMbps: { values: [median + repetition], better: 'higher' } },
      }));
      return { runs };
    });
    expect((await policyBeats('fair', 'none').judge(result)).agreement).toBe('agrees');
    expect((await policyBeats('prioritized', 'fair').judge(result)).agreement).toBe('differs');
  });
});

describe('resuming', async () => {
  const { spec } = await resultOf('paper-figure-4', () => ({}));
  const stored = (id, verdict, changes = {}) => ({
    ...{ id, name: spec.name, spec, version: VERSION, method: 't' },
    ...{ points: ['good', verdict].map((each) => ({ fidelity: { verdict: each } })), ...changes },
  });

  it.each([
    [[stored('a', 'degraded')], 'a', 'already done as a'],
    [[stored('a', 'invalid'), stored('b', 'good')], 'b', 'already done as b'],
    [[stored('a', 'invalid')], undefined, 'again, since a has an invalid point'],
    [
      [stored('a', 'good', { version: '0.0.0' })],
      undefined,
      'again, since a was run by release 0.0.0',
    ],
    [
      [stored('a', 'good', { method: undefined })],
      undefined,
      'again, since the intervals of a are not over runs',
    ],
    [[stored('a', 'good', { spec: { ...spec, seed: spec.seed + 1 } })], undefined, undefined],
  ])(
    'reuses only a sound result of the same spec and release, and says why: %#',
    async (results, id, remark) => {
      const experiments = {
        list: async () => ({ experiments: results }),
        read: async (wanted) => results.find((result) => result.id === wanted),
      };
      const earlier = await findEarlier(spec, experiments);
      expect([earlier.reusable?.id, earlier.remark]).toEqual([id, remark]);
    },
  );
});

describe("the cost of vFlood's routines", () => {
  it('goes to the innermost routine, and not past the point where a packet is handed on', () => {
    const node = (id, file, functionName, children = []) => ({
      id,
      children,
      callFrame: { url: `file:///dist/agents/dom0/${file}`, functionName },
    });
    const nodes = [
      node(1, 'main.js', '', [2]),
      node(2, 'offload/pipeline.js', 'fromWire', [3, 4, 5]),
      node(3, 'offload/flow-table.js', 'find'),
      node(4, 'packet/checksum.js', 'update'),
      node(5, 'guest-port.js', 'toGuest', [6]),
      node(6, 'io/tun-device.js', 'write'),
    ];
    const profile = {
      nodes,
      samples: [1, 2, 3, 4, 6],
      timeDeltas: [1000, 2000, 4000, 8000, 16_000],
    };
    expect(routineTimesMs(profile)).toMatchObject({
      vFlood_rx: 10,
      vFlood_hash_lookup: 4,
      vFlood_tx: 0,
    });
  });

  it.each(Object.entries(ROUTINES))(
    'looks for %s in code that exists',
    (_, { file, functionName = 'class' }) => {
      expect(
        readFileSync(join(PACKAGE_ROOT, 'agents/dom0', file.replace(/js$/, 'ts')), 'utf8'),
      ).toContain(functionName);
    },
  );
});
