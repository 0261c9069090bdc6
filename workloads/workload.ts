import type { Readable, Writable } from 'node:stream';
import type { Observations, Output } from '../protocol/result/evidence.ts';
import type { Reports } from '../protocol/spec/workloads/table.ts';

export interface ProgramOptions {
  env?: Record<string, string>;
  /** Run as root with only these capabilities, such as `dac_read_search`, and not as nobody. */
  capabilities?: string[];
}

export interface GuestProgram {
  stdin: Writable;
  /** Both must be read, or the program blocks once their pipes fill. They end when it does. */
  stdout: Readable;
  stderr: Readable;
  /** The exit code, or 128 + the number of the signal that ended it. */
  exited: Promise<number>;
  /** SIGTERM, then SIGKILL if need be. Programs that nobody stops end with their guest. */
  stop(): Promise<number>;
}

/** Where a guest's programs start, and the only place besides /tmp where they can write. */
export const GUEST_WORK_DIR = '/work';

/**
 * An emulated VM. Its programs see the system's /usr and /etc and this package read-only, under
 * their usual paths. They share process ids and files, and reach the run's other guests by name.
 */
export interface WorkloadGuest {
  name: string;
  /** The agent's path to GUEST_WORK_DIR: empty at first, nobody's, and removed with the guest. */
  workDir: string;
  spawn(argv: string[], options?: ProgramOptions): GuestProgram;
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
  sample(values: Record<string, number>): void;
  progress(phase: string, fraction: number): void;
  log(message: string): void;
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
