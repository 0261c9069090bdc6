import type { Socket } from 'node:net';
import type { Readable, Writable } from 'node:stream';
import type { Observations, Output } from '../protocol/result/evidence.ts';
import type { TimedEvent } from '../protocol/spec/events/table.ts';
import type { Reports } from '../protocol/spec/workloads/table.ts';

export interface ProgramOptions {
  env?: Record<string, string>;
  /** Run as root with only these capabilities, such as `dac_read_search`, and not as nobody. */
  capabilities?: string[];
  /** `argv` goes to the image's ENTRYPOINT. Empty, it stands for the image's CMD. */
  startsImage?: boolean;
}

/** A program with all that it has started, daemons too. */
export interface ProgramFamily extends GuestProgram {
  isAlive(): boolean;
  /** SIGKILL to them all. Resolves once they are gone. */
  kill(): Promise<void>;
}

/** Does what an event asks of a step. Gives the reason if it cannot. */
export type StepControl = Record<'kill' | 'restart', () => string | undefined>;

export interface GuestProgram {
  stdin: Writable;
  /** Both must be read, or the program blocks once their pipes fill. They end when it does. */
  stdout: Readable;
  stderr: Readable;
  /** The exit code, or 128 + the number of the signal that ended it. */
  exited: Promise<number>;
  /** SIGTERM, then SIGKILL if need be. Programs that nobody stops end with their guest. */
  stop(graceMs?: number): Promise<number>;
}

/** Where a guest's programs start, and the only place besides /tmp where they can write. */
export const GUEST_WORK_DIR = '/work';

/**
 * An emulated VM. Its programs see the system's /usr and /etc and this package read-only, under
 * their usual paths. They share process ids and files, and reach the run's other guests by name.
 */
export interface WorkloadGuest {
  name: string;
  /** The agent's path to GUEST_WORK_DIR: it starts with the guest's `folders`, and goes with it. */
  workDir: string;
  spawn(argv: string[], options?: ProgramOptions): GuestProgram;
  /** Like `spawn`, at the cost of one more program to start it. */
  spawnFamily(argv: string[], options?: ProgramOptions): ProgramFamily;
  /** The workload enters its named steps here before time zero, for events to find. */
  readonly steps: Map<string, StepControl>;
  /**
   * Puts the folder `name` into `workDir` as an earlier run on this agent left it, if that had the
   * same key. Otherwise `fill` must make it. Undoing what that run changed is up to the caller.
   * Gives whether it was an earlier run's.
   */
  reuseFolder(name: string, key: string, fill: () => Promise<void>): Promise<boolean>;
  /** Whether any still runs, such as a daemon that a program has left behind. */
  hasPrograms(): boolean;
  /** Whether a TCP port listens. Sends no packet, so it does not use up a one-shot server. */
  isListening(port: number): boolean;
  /** A connection from this guest to one of the run, by its name, or to its own loopback. */
  connect(host: string, port: number): Socket;
}

/** What one guest's part of a workload shares with the other parts, wherever they run. */
export interface WorkloadContext {
  seed: number;
  /** Fires on cancel, timeout, or a failure in any part. */
  signal: AbortSignal;
  /** Tells every part. Each key is posted once, and its value must survive JSON. */
  post(key: string, value?: unknown): Promise<void>;
  /** Rejects when `signal` fires. */
  waitFor<T = void>(key: string): Promise<T>;
  /** Each part calls this when ready. It resolves for all at time zero of samples and events. */
  begin(): Promise<void>;
  /** Add it to `process.hrtime` to get a time that compares across the run's machines. */
  clockOffsetMs: number;
  events: TimedEvent[];
  /** `atMs` is on the monotonic clock. A sample with one from before time zero is dropped. */
  sample(values: Record<string, number>, atMs?: number): void;
  progress(phase: string, fraction: number): void;
  log(message: string): void;
  /** Shows lines of a step's output to whoever watches. */
  show(step: string, stream: 'stdout' | 'stderr', text: string): void;
  /** Should the workload fail anywhere, this gets some seconds to record what there is. */
  onFailure(salvage: () => Promise<unknown>): void;
  /** What is recorded is kept at once, so a run that fails later still shows it. */
  record(measurements: Measurements): void;
  /** Keeps bytes with the run's result. */
  keepFile(name: string, content: AsyncIterable<Buffer>): Promise<void>;
}

/** A workload's own report goes under its name. Only one guest of a run may record it. */
export interface Measurements extends Reports {
  observations?: Record<string, Observations>;
  outputs?: Output[];
  /** Reasons to trust the measurement less, each with its remedy. */
  doubts?: string[];
}
