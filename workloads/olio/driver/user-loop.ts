import type { OlioOperation, OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import type { Dice } from '../data/dice.ts';
import { Meter } from './meter.ts';
import { drawDelayMs, drawNext, FIRST_OPERATION } from './mix.ts';

export interface Clock {
  nowMs(): number;
  sleep(ms: number): Promise<void>;
}

export interface Start {
  operation: OlioOperation;
  atMs: number;
  /** How long after the operation was due the driver got round to it. */
  lateMs: number;
}

/** An operation that has ended. */
export interface EndedOperation extends Meter {
  start: Start;
  endMs: number;
  failure: string | undefined;
  /** The cycle or think time that follows it, as drawn. */
  drawnDelayMs: number;
  /** Longer than drawn when the operation outlasted its cycle. */
  actualDelayMs: number;
}

export interface User {
  pacing: OlioWorkload['pacing'];
  meanDelayMs: number;
  /** Only for operations and delays, so that a user draws the same ones in every configuration. */
  dice: Dice;
  perform(operation: OlioOperation, meter: Meter): Promise<void>;
  /** What a user who starts warm did last. It waits out that delay, and goes on from there. */
  before?: OlioOperation;
}

export interface OperationObserver {
  started(start: Start): void;
  ended(attempt: EndedOperation): void;
}

/** One user, as in Faban: it goes on after a failure, and never makes up for lost time. */
export async function runUser(
  user: User,
  clock: Clock,
  observer: OperationObserver,
  stop: AbortSignal,
): Promise<void> {
  const { before, meanDelayMs, dice } = user;
  if (before) await clock.sleep(drawDelayMs(before, meanDelayMs, dice));
  const first = before ? drawNext(before, dice) : FIRST_OPERATION;
  let dueMs = clock.nowMs();
  for (let operation = first; !stop.aborted; operation = drawNext(operation, dice)) {
    const startMs = clock.nowMs();
    const start = { operation, atMs: startMs, lateMs: startMs - dueMs };
    observer.started(start);
    const meter = new Meter();
    const failure = await user.perform(operation, meter).then(
      () => undefined,
      (error: Error) => `${operation}: ${error.message}`,
    );
    const endMs = clock.nowMs();
    const drawnDelayMs = drawDelayMs(operation, meanDelayMs, dice);
    const fromMs = user.pacing === 'cycle' ? startMs : endMs;
    dueMs = Math.max(fromMs + drawnDelayMs, endMs);
    const actualDelayMs = dueMs - fromMs;
    observer.ended({ ...meter, start, endMs, failure, drawnDelayMs, actualDelayMs });
    await clock.sleep(dueMs - endMs);
  }
}
