import {
  OLIO_OPERATIONS,
  type OlioOperation,
  type OlioWorkload,
} from '../../../protocol/spec/workloads/olio.ts';
import { type Meter, responseMsOf } from './meter.ts';
import type { EndedOperation, OperationObserver, Start } from './user-loop.ts';

const SUMMED = [
  'imagesReferenced',
  'imagesFetched',
  'imageBytes',
  'attendeesAdded',
  'drawnDelayMs',
  'actualDelayMs',
] as const;
export type Summed = (typeof SUMMED)[number];
export type Cost = Pick<Meter, 'spentMs' | 'requests' | 'calls'>;

/** The steady state of one operation, or of all together. */
export interface Totals extends Record<Summed, number> {
  /** Of the counted operations, in the order in which they ended. */
  responsesMs: number[];
  /** Successes by the block of time in which they ended, even if they began before steady state. */
  endsPerBlock: number[];
  failed: number;
}

function emptyTotals(blocks: number): Totals {
  const sums = Object.fromEntries(SUMMED.map((field) => [field, 0])) as Record<Summed, number>;
  return { responsesMs: [], endsPerBlock: Array(blocks).fill(0), failed: 0, ...sums };
}

/** An operation counts if it succeeds and ends in steady state. For Faban it must start in it too. */
export class Tally implements OperationObserver {
  /** Steady state is cut into equal blocks of a second or a little more. */
  readonly blockMs: number;
  readonly all: Totals;
  readonly byOperation: Record<OlioOperation, Totals>;
  /** Every failure of the run, by its reason. */
  readonly failures = new Map<string, number>();
  /** Of the counted operations, in the order in which they ended. */
  readonly costs: Cost[] = [];
  readonly latenessesMs: number[] = [];
  readonly underWay = new Set<Start>();
  /** To be set before steady state begins. */
  steadyStartMs = Number.POSITIVE_INFINITY;
  private readonly recent: EndedOperation[] = [];

  constructor(
    readonly steadyMs: number,
    private readonly counting: OlioWorkload['counting'] = 'faban',
  ) {
    const blocks = Math.floor(steadyMs / 1000);
    this.blockMs = steadyMs / blocks;
    this.all = emptyTotals(blocks);
    const entries = OLIO_OPERATIONS.map((operation) => [operation, emptyTotals(blocks)]);
    this.byOperation = Object.fromEntries(entries);
  }

  started(start: Start): void {
    this.underWay.add(start);
  }

  ended(attempt: EndedOperation): void {
    const { start, endMs, failure, spentMs, requests, calls } = attempt;
    this.underWay.delete(start);
    this.recent.push(attempt);
    if (failure !== undefined) this.failures.set(failure, (this.failures.get(failure) ?? 0) + 1);

    const intoSteadyMs = endMs - this.steadyStartMs;
    if (intoSteadyMs < 0 || intoSteadyMs >= this.steadyMs) return;
    const block = Math.floor(intoSteadyMs / this.blockMs);
    const counts = this.counting === 'ends' || start.atMs >= this.steadyStartMs;
    if (counts) this.latenessesMs.push(start.lateMs);
    if (counts && failure === undefined) this.costs.push({ spentMs, requests, calls });
    for (const totals of [this.all, this.byOperation[start.operation]]) {
      if (failure === undefined) totals.endsPerBlock[block] = (totals.endsPerBlock[block] ?? 0) + 1;
      if (!counts) continue;
      if (failure === undefined) count(attempt, totals);
      else totals.failed++;
    }
  }

  /** The operations that have ended since the last call, in whichever phase. */
  takeRecent(): EndedOperation[] {
    return this.recent.splice(0);
  }
}

function count(attempt: EndedOperation, totals: Totals): void {
  totals.responsesMs.push(responseMsOf(attempt));
  for (const field of SUMMED) totals[field] += attempt[field];
}
