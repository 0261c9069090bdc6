import type { Fidelity } from '../../protocol/result/result.ts';

/* How far a run may stray from its model. docs/results.md lists these thresholds. */

export type Grade = [verdict: Fidelity['verdict'], reason: string];
type Threshold = { degraded: number; invalid?: number };

export const THRESHOLDS = {
  /** Shares of the slice. */
  medianSliceLateness: { degraded: 0.05, invalid: 0.25 },
  tailSliceLateness: { degraded: 0.15, invalid: 1 },
  /** Shares of the link's delay, or of SHORTEST_JUDGED_DELAY_MS if that is longer. */
  medianLinkLateness: { degraded: 0.05, invalid: 0.5 },
  tailLinkLateness: { degraded: 1 },
  /** Share of the host's packets. */
  unintendedDrops: { degraded: 0, invalid: 0.01 },
  /** The least time that the links allow a transfer, over the time that it took. */
  fasterThanLinks: { degraded: 1.05, invalid: 1.2 },
  /** Shares of one core, and of the machine. */
  dom0Busy: { degraded: 0.85 },
  machineBusy: { degraded: 0.9 },
  /** The CPU that a guest used, over its cap. */
  overCap: { degraded: 1.1, invalid: 1.5 },
  /** The share of its core that a guest was owed, over the share that it got. */
  underShare: { degraded: 1.25, invalid: 2 },
  /** Share of the median completion time. */
  clockError: { degraded: 0.05, invalid: 0.5 },
  /** The larger of steady state's first and last third, over the smaller. */
  drift: { degraded: 1.15 },
} satisfies Record<string, Threshold>;

/** The kernel counts CPU time in ticks and periods, so a shorter run's shares are noise. */
export const MIN_ELAPSED_FOR_SHARES_MS = 1000;
export const MORE_CPU =
  'Stop other work on the machine, run fewer experiments at once, or add a machine.';

export function grade(
  value: number,
  { degraded, invalid = Number.POSITIVE_INFINITY }: Threshold,
): Fidelity['verdict'] {
  if (value > invalid) return 'invalid';
  return value > degraded ? 'degraded' : 'good';
}

export function ms(value: number): string {
  return `${Number(value.toPrecision(3))} ms`;
}

export function percent(share: number): string {
  return `${Math.round(share * 100)} %`;
}

/** Gives reasons that differ only in figures once, with the first place and a count of the rest. */
export function withoutRepeats(reasons: [place: string, reason: string][]): string[] {
  const alike = new Map<string, { reason: string; places: Set<string> }>();
  for (const [place, reason] of reasons) {
    const shape = place ? reason.replace(/(?<![\w.-])[\d.]+/g, '') : reason;
    alike.set(shape, alike.get(shape) ?? { reason, places: new Set() });
    alike.get(shape)?.places.add(place);
  }
  return [...alike.values()].map(({ reason, places: [first, ...others] }) => {
    if (!first) return reason;
    return `${first}${others.length > 0 ? ` and ${others.length} more` : ''}: ${reason}`;
  });
}

/** A verdict's `notes`, which it has only if there are any. */
export function withNotes(notes: [place: string, note: string][]): Pick<Fidelity, 'notes'> {
  return notes.length > 0 ? { notes: withoutRepeats(notes) } : {};
}
