import type { AgentReport } from '../protocol/messages.ts';
import { messageOf } from '../util/errors.ts';

type Cause = NonNullable<AgentReport['failure']>['cause'];

/** Why an attempt ended early, and whether trying again could help. */
export class RunFailure extends Error {
  constructor(
    override readonly cause: Cause,
    message: string,
  ) {
    super(message);
  }

  static from(cause: Cause, error: unknown): RunFailure {
    if (error instanceof RunFailure) return error;
    return new RunFailure(cause, messageOf(error));
  }
}
