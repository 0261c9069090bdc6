import { olioDurationMs } from '../protocol/spec/checks/rules.ts';
import type { SweepPoint } from '../protocol/spec/resolve-spec.ts';
import { linkOf, offloadOf, usesVflood } from '../protocol/spec/settings.ts';
import type { RunSpec } from '../protocol/spec/spec.ts';
import { toBitsPerSec, toBytes, toMs } from '../protocol/spec/units.ts';
import type { TransferWorkload } from '../protocol/spec/workloads/command.ts';
import { sum } from '../util/statistics.ts';

/* Rough guesses at how long runs take, for presets and progress bars. No result depends on them. */

const SET_UP_SEC = 1;
const OLIO_SET_UP_SEC = 10;
const SEGMENT_BYTES = 1448;
const FASTEST_BITS_PER_SEC = 1e9;
/** The handshake and the close. */
const ROUNDS_WITHOUT_DATA = 2;

function transferSec(spec: RunSpec, flows: Omit<TransferWorkload, 'kind'>): number {
  const segments = toBytes(flows.size) / SEGMENT_BYTES;
  let roundMs = 0;
  let bitsPerSec = FASTEST_BITS_PER_SEC;
  let ringRounds = 0;
  let slowStartRounds = Math.log2(1 + segments / 3);
  for (const host of Object.values(spec.hosts)) {
    const sender = host.guests[flows.from];
    if (!sender && !host.guests[flows.to]) continue;
    const link = linkOf(spec, host);
    roundMs += toMs(link.delay);
    if (sender) bitsPerSec = Math.min(bitsPerSec, toBitsPerSec(link.rate));
    if (host.scheduler !== 'turns' || host.neighbours.count === 0) continue;
    roundMs += (host.neighbours.count + 1) * toMs(host.slice);
    ringRounds = segments / host.txRing;
    if (sender && usesVflood(offloadOf(spec, host, sender))) slowStartRounds = 0;
  }
  const waitingRounds =
    (ROUNDS_WITHOUT_DATA + slowStartRounds) / Math.min(flows.concurrency, flows.count);
  const sendingSec = Math.max(
    (ringRounds * roundMs) / 1000,
    (toBytes(flows.size) * 8) / bitsPerSec,
  );
  const eachSec = (waitingRounds * roundMs) / 1000 + sendingSec;
  // Transfers under way when `duration` ends still finish.
  const cutOffSec = flows.duration
    ? toMs(flows.duration) / 1000 + flows.concurrency * eachSec
    : Number.POSITIVE_INFINITY;
  return Math.min(flows.count * eachSec, cutOffSec);
}

/** Null for a command, whose time nothing in the spec tells. */
export function estimateRunSec(spec: RunSpec): number | null {
  const { workload } = spec;
  switch (workload.kind) {
    case 'transfer': {
      const groups = [workload, ...Object.values(workload.alongside ?? {})];
      return SET_UP_SEC + Math.max(...groups.map((flows) => transferSec(spec, flows)));
    }
    case 'olio': {
      return (
        OLIO_SET_UP_SEC +
        (workload.users * toMs(workload.stagger) + olioDurationMs(workload)) / 1000
      );
    }
    case 'command':
      return null;
  }
}

/** The size of an experiment whose runs go one after another. */
export function estimateExperiment(points: SweepPoint[]): {
  runs: number;
  estimatedSec: number | null;
} {
  const seconds = sum(
    points.map(({ spec }) => spec.repetitions * (estimateRunSec(spec) ?? Number.NaN)),
  );
  return {
    runs: sum(points.map(({ spec }) => spec.repetitions)),
    estimatedSec: Number.isNaN(seconds) ? null : Math.round(seconds),
  };
}
