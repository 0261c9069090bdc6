import type { Redis } from 'ioredis';
import { LEASE_TTL_MS } from '../../protocol/messages.ts';
import { monotonicMs } from '../../util/clock.ts';
import { RunFailure } from '../run-failure.ts';

const CHECK_INTERVAL_MS = 400;

export function leaseEnded(): RunFailure {
  return new RunFailure(
    'testbed',
    'the lease on the agent ended: the run was cancelled, or its orchestrator is gone',
  );
}

/** Calls `onLost` once the attempt may have lost this agent. Gives a function to stop watching. */
export function watchLease(
  redis: Redis,
  leaseKey: string,
  attemptId: string,
  onLost: (failure: RunFailure) => void,
): () => void {
  let confirmedAtMs = monotonicMs();
  const timer = setInterval((): void => {
    if (monotonicMs() - confirmedAtMs > LEASE_TTL_MS) {
      onLost(
        new RunFailure('testbed', `Redis has not answered the agent for ${LEASE_TTL_MS / 1000} s`),
      );
    }
    redis.get(leaseKey).then(
      (holder): void => {
        if (holder === attemptId) confirmedAtMs = monotonicMs();
        else onLost(leaseEnded());
      },
      // The lease may expire while Redis does not answer, so this time counts towards losing it.
      (): void => {},
    );
  }, CHECK_INTERVAL_MS);
  return (): void => clearInterval(timer);
}
