import { ratioOfPair } from '../analysis/pairing.ts';
import { PAPER_OLIO } from '../analysis/paper-olio.ts';
import { formatInterval, formatNumber, plural } from '../analysis/wording/format.ts';
import { isLeftOut } from '../analysis/wording/metrics.ts';
import { hasInterval } from '../analysis/wording/outcome.ts';
import type { Gain, Point, Result, Run } from '../protocol/result/result.ts';
import type { StoredRunSpec } from '../protocol/result/stored-spec.ts';
import { traceSchema } from '../protocol/result/trace.ts';
import type { Offload, VfloodSettings } from '../protocol/spec/offload.ts';
import { withParams } from '../protocol/spec/resolve-spec.ts';
import { toBytes } from '../protocol/spec/units.ts';
import {
  ANY_GAIN,
  about,
  aboutPercent,
  agreementOf,
  combine,
  gainText,
  type Judgement,
  judgeEvery,
  judgeGain,
  NO_DATA,
  ONE_RUN,
  overlaps,
  type Range,
} from './judge.ts';
import { type Routine, routineTimesMs } from './routine-costs.ts';

/* The paper's claims, and where a result shows the same thing. Nothing is fitted to them. */

/** Reads a JSON artifact of one of the experiment's runs. */
export type ReadEvidence = (run: Run, name: string) => Promise<unknown>;

export interface Claim {
  claim: string;
  paper: string;
  judge(result: Result, readEvidence: ReadEvidence): Judgement | Promise<Judgement>;
}

type Filter = (spec: StoredRunSpec) => boolean;

const SEGMENT_BYTES = 1448;

function pointsWhere(result: Result, wanted: Filter): { spec: StoredRunSpec; point: Point }[] {
  const points = result.points.map((point) => ({
    spec: withParams(result.spec, point.params),
    point,
  }));
  return points.filter(({ spec }) => wanted(spec));
}

function sizeOf({ workload }: StoredRunSpec): string {
  return String(workload.size ?? '');
}

function floodGains(result: Result, wanted: Filter = (): boolean => true): (Gain | undefined)[] {
  const flooded = pointsWhere(result, (spec) => spec.offload === 'vflood' && wanted(spec));
  return flooded.map(({ point }) => point.gains.throughputMbps);
}

/** A claim about vFlood's gain at the first point that is wanted. */
function gainAt(claim: string, paper: string, claimed: Range, wanted?: Filter): Claim {
  return {
    claim,
    paper,
    judge: (result): Judgement => judgeGain(floodGains(result, wanted)[0], claimed),
  };
}

function gainEverywhere(claim: string, paper: string, claimed: Range): Claim {
  return { claim, paper, judge: (result): Judgement => judgeEvery(floodGains(result), claimed) };
}

/** Agrees if the best size is the largest that fits the TX ring. */
function judgePeak(result: Result, ringSegments: number): Judgement {
  const sizes = pointsWhere(
    result,
    (spec) => spec.offload === 'vflood' && spec.hosts.server?.txRing === ringSegments,
  )
    .flatMap(({ spec, point: { gains } }) =>
      gains.throughputMbps ? [{ size: sizeOf(spec), ...gains.throughputMbps }] : [],
    )
    .sort((a, b) => toBytes(a.size) - toBytes(b.size));
  const [best] = sizes.toSorted((a, b) => b.ratio - a.ratio);
  const expected = sizes.findLast(({ size }) => toBytes(size) <= ringSegments * SEGMENT_BYTES);
  if (!best || !expected) return NO_DATA;
  const measured = `${gainText(best)} at ${best.size}`;
  if (!best.distinguishable) return { measured, agreement: 'unclear' };
  if (best === expected) return { measured, agreement: 'agrees' };
  const agreement = overlaps(best.ci95, expected.ci95) ? 'unclear' : 'differs';
  return { measured: `${measured}; ${gainText(expected)} at ${expected.size}`, agreement };
}

/** For a claim about evidence, which has no interval. The figures shown are the first run's. */
function inEveryRun(
  judgeRun: (run: Run, readEvidence: ReadEvidence) => Promise<Judgement>,
): Claim['judge'] {
  return async (result, readEvidence): Promise<Judgement> => {
    const runs = result.points[0]?.runs.filter((run) => !isLeftOut(run)) ?? [];
    const parts = await Promise.all(runs.map((run) => judgeRun(run, readEvidence)));
    if (!parts[0]) return NO_DATA;
    const holding = parts.filter(({ agreement }) => agreement === 'agrees').length;
    const isUnanimous = parts.every(({ agreement }) => agreement === parts[0]?.agreement);
    return {
      measured: `${parts[0].measured}; holds in ${holding} of ${plural(parts.length, 'run')}`,
      agreement: isUnanimous ? parts[0].agreement : 'unclear',
    };
  };
}

export const FAR_FLOWS_FILL_THE_BUFFER: Claim = {
  claim: 'Flows with a long round trip hold more of the buffer',
  paper: 'a larger share',
  judge: inEveryRun(async (run, readEvidence): Promise<Judgement> => {
    const { flows, windows } = traceSchema.parse(await readEvidence(run, 'server.trace.json'));
    const usage = flows.map(({ peer }) => ({
      isFar: peer !== 'receiver',
      segmentSec: 0,
      segments: 0,
      sinceUs: 0,
    }));
    for (const [row, atUs] of windows.atUs.entries()) {
      const flow = usage[windows.flow[row] ?? -1];
      if (!flow) continue;
      flow.segmentSec += (flow.segments * (atUs - flow.sinceUs)) / 1e6;
      Object.assign(flow, { segments: windows.bufferedSegments[row], sinceUs: atUs });
    }
    const [near = [], far = []] = [false, true].map((isFar) =>
      usage.filter((flow) => flow.isFar === isFar).map(({ segmentSec }) => segmentSec),
    );
    if (near.length === 0 || far.length === 0) return NO_DATA;
    const listed = (values: number[]): string =>
      values.map((value) => formatNumber(value)).join(' and ');
    return {
      measured: `far ${listed(far)}, near ${listed(near)} segment-seconds`,
      agreement: Math.min(...far) > Math.max(...near) ? 'agrees' : 'differs',
    };
  }),
};

export const SHORT_FLOW_GAIN: Claim = gainAt(
  'Gain in median throughput at 100 KB',
  'almost 5×',
  about(5),
);

export function gainsThroughout(across: string): Claim {
  return gainEverywhere(`A gain ${across}`, 'significant everywhere', ANY_GAIN);
}

export const LONE_VM_GAIN: Claim = gainEverywhere(
  'A slight gain for a VM without neighbours',
  'slightly better (read as 2 to 50 %)',
  [ANY_GAIN[0], 1.5],
);

export function largeFlowGain(size: string): Claim {
  return gainAt(`Gain at ${size}`, '19 to 41 %', [1.19, 1.41], (spec) => sizeOf(spec) === size);
}

export const BEST_GAIN: Claim = gainAt(
  'Gain at 250 KB and 40 % load',
  'up to 12×',
  about(12),
  (spec) => sizeOf(spec) === '250KB' && spec.hosts.server?.neighbours?.load === '40%',
);

export function peakFor(ringSegments: number, paper: string): Claim {
  return {
    claim: `The gain peaks at the size that fills a TX ring of ${ringSegments}`,
    paper,
    judge: (result: Result): Judgement => judgePeak(result, ringSegments),
  };
}

export function concurrentGain(flows: number): Claim {
  const isWanted: Filter = ({ workload }) => workload.concurrency === flows;
  return gainAt(`Gain with ${flows} flows at once`, 'still significant', ANY_GAIN, isWanted);
}

type Policy = VfloodSettings['policy'];

export function policyBeats(better: Policy, worse: Policy): Claim {
  return {
    claim: `Near flows are faster under policy ${better} than under ${worse}`,
    paper: 'for every mix',
    judge(result: Result): Judgement {
      const [betters = [], worses = []] = [better, worse].map((policy) =>
        pointsWhere(result, (spec) => spec.vflood?.policy === policy).map(({ point }) => point),
      );
      // Only the first policy is a baseline, so the result does not hold all of these gains.
      const gains = betters.map((b, mix) => ratioOfPair({ a: worses[mix], b }, 'throughputMbps'));
      return judgeEvery(gains, ANY_GAIN);
    },
  };
}

function olioPoint(result: Result, offload: Offload): Point | undefined {
  return pointsWhere(result, (spec) => spec.offload === offload)[0]?.point;
}

export const OLIO_BASELINE: Claim = {
  claim: 'Vanilla rate',
  paper: `${PAPER_OLIO.none.opsPerSec} ops/s`,
  judge(result: Result): Judgement {
    const rate = olioPoint(result, 'none')?.metrics.opsPerSec;
    if (!rate) return NO_DATA;
    const interval = hasInterval(rate) ? formatInterval(rate.ci95) : ONE_RUN;
    const measured = `${formatNumber(rate.mean)} ops/s (${interval})`;
    if (!hasInterval(rate)) return { measured, agreement: 'unclear' };
    return { measured, agreement: agreementOf(rate.ci95, about(PAPER_OLIO.none.opsPerSec)) };
  },
};

export function olioGain(offload: Exclude<Offload, 'none'>, label: string): Claim {
  const percent = PAPER_OLIO[offload].gainPercent;
  return {
    claim: `Gain in ops/s with ${label}`,
    paper: `${percent} %`,
    judge: (result: Result): Judgement =>
      judgeGain(olioPoint(result, offload)?.gains.opsPerSec, aboutPercent(percent)),
  };
}

export const ROUTINE_COSTS: Claim = {
  claim: 'Per packet, handling ACKs (rx) costs more than any other routine',
  paper:
    'tx 22, rx 123, hash_lookup 26, update_VM 20, process_threshold 19 ns (its cycles at 3 GHz)',
  judge: inEveryRun(async (run, readEvidence): Promise<Judgement> => {
    const { txSegments = 0, rxSegments = 0 } = run.hosts.server?.guests.sender?.counters ?? {};
    if (txSegments === 0 || rxSegments === 0) return NO_DATA;
    const timesMs = routineTimesMs(
      (await readEvidence(run, 'server.cpuprofile')) as Parameters<typeof routineTimesMs>[0],
    );
    const packetsOf: Partial<Record<Routine, number>> = {
      vFlood_tx: txSegments,
      vFlood_rx: rxSegments,
    };
    const costs = (Object.entries(timesMs) as [Routine, number][]).map(([routine, ms]) => ({
      name: routine.replace('vFlood_', ''),
      ns: (ms * 1e6) / (packetsOf[routine] ?? txSegments + rxSegments),
    }));
    const rxNs = costs.find(({ name }) => name === 'rx')?.ns ?? 0;
    const parts = costs.map(
      ({ ns }): Judgement => ({ measured: '', agreement: ns <= rxNs ? 'agrees' : 'differs' }),
    );
    const listed = costs.map(
      ({ name, ns }) => `${name} ${ns > 0 ? `${formatNumber(ns)} ns` : 'too brief to sample'}`,
    );
    const measured = `${listed.join(', ')}; an ACK releases ${formatNumber(txSegments / rxSegments)} segments`;
    return combine(rxNs > 0 ? parts : [], measured);
  }),
};
