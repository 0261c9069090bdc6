import { type ChildProcess, spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import { unlessGone } from './errors.ts';
import { exitCodeOf } from './program.ts';
import { SYSTEM_PATH } from './tool.ts';

/** The number that the first of `inheritedFds` has in the child. */
export const FIRST_INHERITED_FD = 3;
const STDERR_KEPT_CHARACTERS = 2000;

/** One of our own processes, which speaks a JSON object per line and ends when its input does. */
export class LineProcess<Sent, Received> {
  /** Says how the process ended, once all its output has been handled. */
  readonly ended: Promise<string>;
  readonly #child: ChildProcess;

  constructor(
    [program = '', ...args]: string[],
    onMessage: (message: Received) => void,
    inheritedFds: number[] = [],
    env: NodeJS.ProcessEnv = {},
  ) {
    // Detached, so that Ctrl-C reaches only the parent, which then stops things in order.
    this.#child = spawn(program, args, {
      stdio: ['pipe', 'pipe', 'pipe', ...inheritedFds],
      detached: true,
      env: { PATH: SYSTEM_PATH, ...env },
    });
    this.#child.stdin?.on('error', (): void => {});
    let stderr = '';
    const remember = (text: string): void => {
      stderr = (stderr + text).slice(-STDERR_KEPT_CHARACTERS);
    };
    this.#child.stderr?.setEncoding('utf8').on('data', remember);
    createInterface({ input: this.#child.stdout as Readable }).on('line', (line): void => {
      let message: Received;
      try {
        message = JSON.parse(line);
      } catch {
        // A process that is killed in mid-write leaves half a line.
        remember(`${line}\n`);
        return;
      }
      onMessage(message);
    });
    const closed = new Promise((resolve) => this.#child.once('close', resolve));
    this.ended = Promise.all([exitCodeOf(this.#child), closed]).then(([code]): string => {
      const how = this.#child.signalCode
        ? `was killed by ${this.#child.signalCode}`
        : `exited with code ${code}`;
      return stderr.trim() ? `${how}: ${stderr.trim()}` : how;
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** Whether any of its threads computes, wants to, or waits for a disk (proc_pid_stat(5)). */
  isWorking(): boolean {
    const threads = `/proc/${this.pid}/task`;
    const statOf = (id: string): string =>
      unlessGone(() => readFileSync(`${threads}/${id}/stat`, 'utf8')) ?? '';
    return (unlessGone(() => readdirSync(threads)) ?? []).some((id) => /\) [RD] /.test(statOf(id)));
  }

  send(message: Sent): void {
    this.#child.stdin?.write(`${JSON.stringify(message)}\n`);
  }

  kill(): void {
    this.#child.kill('SIGKILL');
  }

  /** Ends its input, and kills it if that does not end it in time. */
  async stop(graceMs: number): Promise<void> {
    this.#child.stdin?.end();
    const timer = setTimeout(() => this.kill(), graceMs);
    await this.ended;
    clearTimeout(timer);
  }
}
