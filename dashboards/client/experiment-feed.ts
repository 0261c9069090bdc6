import type { StateEvent } from '../../protocol/api.ts';
import type { LiveEvent } from '../../protocol/messages.ts';
import { isFinished, type Result } from '../../protocol/result/result.ts';
import { LiveRuns } from '../model/live.ts';
import { ApiError, experimentUrl, getResult } from './api.ts';

export interface FeedState {
  result?: Result;
  /** What the runs under way are doing. */
  phases: string[];
  output?: LiveRuns['output'];
  /** Why the result may be out of date. */
  error?: Error;
}

const TICK_MS = 1000;
/** For changes that no event tells of, such as a run that waits for a retry. */
const REFRESH_MS = 5000;
/** The orchestrator pings every 10 s, so a stream this quiet is dead, even if it looks open. */
const SILENCE_MS = 25_000;

/**
 * Follows one experiment until it has finished, through any break in the connection. It tells its
 * listener at most once a tick, however fast events come.
 */
export class ExperimentFeed {
  private live = new LiveRuns();
  private result?: Result;
  private error?: Error;
  private stream?: EventSource;
  private heardAtMs = 0;
  private refreshAtMs = 0;
  private timer?: number;
  private closed = false;

  constructor(
    private readonly id: string,
    private readonly onChange: (state: FeedState) => void,
  ) {
    void this.tick();
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
    this.stream?.close();
  }

  private async tick(): Promise<void> {
    const isStreamLost = this.stream !== undefined && this.stream.readyState !== EventSource.OPEN;
    if (this.error || isStreamLost || Date.now() >= this.refreshAtMs) await this.refresh();
    if (this.closed) return;
    const result = this.result && this.live.mergedInto(this.result);
    const running =
      result?.points.flatMap(({ runs }) => runs).filter(({ state }) => state === 'running') ?? [];
    this.onChange({
      result,
      error: this.error,
      output: this.live.output,
      phases: running.flatMap((run) => this.live.phaseOf(run) ?? []),
    });

    const isRefused =
      this.error instanceof ApiError && this.error.status >= 400 && this.error.status < 500;
    if (isRefused || (result && isFinished(result.state))) return this.close();
    // A browser allows a site six connections, so tabs that nobody looks at must not hold one each.
    if (document.hidden) this.stream?.close();
    else if (!this.error && !this.isStreamAlive()) this.openStream();
    this.timer = window.setTimeout(() => this.tick(), document.hidden ? REFRESH_MS : TICK_MS);
  }

  private async refresh(): Promise<void> {
    this.refreshAtMs = Date.now() + REFRESH_MS;
    try {
      this.result = await getResult(this.id);
      this.error = undefined;
    } catch (error) {
      this.error = error as Error;
    }
  }

  /** A stream that is connecting again will resume where it broke off; a closed one will not. */
  private isStreamAlive(): boolean {
    if (!this.stream || this.stream.readyState === EventSource.CLOSED) return false;
    return Date.now() - this.heardAtMs < SILENCE_MS;
  }

  private takeState({ state, progress }: StateEvent): void {
    const known = this.result;
    if (known?.state === state && known.progress.runsFinished === progress.runsFinished)
      this.result = { ...known, progress };
    else this.refreshAtMs = 0;
  }

  private takeLive(event: LiveEvent): void {
    this.live.add(event);
    const run = this.result?.points[event.point]?.runs.find(({ id }) => id === event.runId);
    if (run?.state === 'queued') this.refreshAtMs = 0;
  }

  private openStream(): void {
    this.stream?.close();
    this.stream = new EventSource(experimentUrl(this.id, '/events'));
    this.heardAtMs = Date.now();
    // A new stream replays from the start.
    this.live = new LiveRuns();
    for (const type of ['sample', 'progress', 'output', 'state', 'ping']) {
      this.stream.addEventListener(type, ({ data }) => {
        this.heardAtMs = Date.now();
        if (type === 'state') this.takeState(JSON.parse(data));
        else if (type !== 'ping') this.takeLive(JSON.parse(data));
      });
    }
  }
}
