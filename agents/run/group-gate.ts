import { setTimeout as sleep } from 'node:timers/promises';
import type { AgentJob } from '../../protocol/messages.ts';
import { abortable } from '../../util/promises.ts';
import type { Board } from './board.ts';

/** An agent of another run may have died without a word. */
const LONGEST_WAIT_MS = 15_000;

/** Holds back the runs of a group until all are set up, which takes far more CPU than they do. */
export class GroupGate {
  constructor(
    private readonly group: NonNullable<AgentJob['group']>,
    private readonly agentId: string,
    private readonly board: Board,
  ) {}

  /** Tells the others not to wait for this agent: it is ready, or has given up. */
  release(): Promise<void> {
    return this.board.post(this.agentId);
  }

  async pass(signal: AbortSignal): Promise<void> {
    await abortable(this.release(), signal);
    const others = Promise.all(this.group.agentIds.map((id) => this.board.waitFor(id)));
    await Promise.race([others, sleep(LONGEST_WAIT_MS, undefined, { signal })]);
    await sleep(this.group.startAfterMs, undefined, { signal });
  }
}
