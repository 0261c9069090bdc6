import { setTimeout as sleep } from 'node:timers/promises';
import { monotonicMs } from '../../util/clock.ts';
import { abortable, deferred } from '../../util/promises.ts';
import { PLAYERS } from '../../workloads/players.ts';
import type { WorkloadContext } from '../../workloads/workload.ts';
import type { EmulatedGuest } from '../host/emulated-guest.ts';
import type { EmulatedHost } from '../host/emulated-host.ts';
import type { RunContext } from '../host/run-context.ts';
import { watchMachineCpu } from '../linux/machine.ts';
import { RunFailure } from '../run-failure.ts';
import type { Board } from './board.ts';
import type { GroupGate } from './group-gate.ts';
import type { Recorder } from './recorder.ts';
import { playTimeline } from './timeline.ts';

/** Time for the start signal to reach every dom0, so that no packet comes before its scheduler. */
const BEGIN_LEAD_MS = 20;

type Meet = <T>(topic: string, value?: T) => Promise<T[]>;

/** Plays the workload on this agent's guests, from set-up until every agent is done. */
export class WorkloadPlayer {
  machineBusy: () => number = (): number => 0;
  private readonly begun = deferred();
  private readonly over = new AbortController();
  private readonly salvages: (() => Promise<unknown>)[] = [];

  constructor(
    private readonly run: RunContext<Recorder>,
    private readonly hosts: EmulatedHost[],
    private readonly board: Board,
    private readonly meet: Meet,
    private readonly gate: GroupGate | undefined,
  ) {}

  async play(): Promise<void> {
    const parts = this.hosts.flatMap(({ guests }) => guests).map((guest) => this.playPart(guest));
    const conducting = Promise.all(parts.map(({ ready }) => ready)).then(() => this.conduct());
    const playing = Promise.all([...parts.map(({ done }) => done), this.begun.promise])
      .then(() => this.meet('done'))
      .then(() => this.over.abort());
    await abortable(Promise.all([playing, conducting]), this.run.signal);
  }

  /** Lets a workload that has failed record what there is. */
  salvage(): Promise<unknown> {
    return Promise.allSettled(this.salvages.map((salvage) => salvage()));
  }

  private async conduct(): Promise<void> {
    const { clockOffsetMs, recorder, signal } = this.run;
    await this.gate?.pass(signal);
    const readyAtMs = await this.meet('ready', monotonicMs() + clockOffsetMs);
    const sharedBeginMs = Math.max(...readyAtMs) + BEGIN_LEAD_MS;
    const beginMs = sharedBeginMs - clockOffsetMs;
    recorder.begin(beginMs);
    for (const host of this.hosts) host.begin(sharedBeginMs);
    // Timers round down to whole milliseconds.
    await sleep(Math.max(0, beginMs - monotonicMs()) + 1);
    this.machineBusy = watchMachineCpu();
    this.begun.resolve();
    await playTimeline(this.run, this.hosts, beginMs, this.over.signal);
  }

  private playPart(guest: EmulatedGuest): { ready: Promise<void>; done: Promise<void> } {
    const { job, signal, clockOffsetMs, recorder } = this.run;
    const ready = deferred();
    const context: WorkloadContext = {
      seed: job.seed,
      signal,
      clockOffsetMs,
      post: (key: string, value?: unknown): Promise<void> =>
        abortable(this.board.post(`workload/${key}`, value), signal),
      waitFor: <T>(key: string): Promise<T> => this.board.waitFor(`workload/${key}`),
      begin: (): Promise<void> => {
        ready.resolve();
        return abortable(this.begun.promise, signal);
      },
      sample: recorder.sample.bind(recorder, guest.name),
      progress: recorder.progress.bind(recorder),
      log: recorder.log.bind(recorder, 'info', guest.name),
      events: job.spec.events,
      show: recorder.show.bind(recorder),
      onFailure: (salvage: () => Promise<unknown>): void => void this.salvages.push(salvage),
      record: recorder.record.bind(recorder),
      keepFile: (name: string, content: AsyncIterable<Buffer>): Promise<void> =>
        recorder.artifact(name, 'file', content),
    };
    const done = PLAYERS[job.spec.workload.kind]
      .play(job.spec.workload, guest, context)
      .then(ready.resolve, (error: unknown): never => {
        throw RunFailure.from('workload', error);
      });
    return { ready: ready.promise, done };
  }
}
