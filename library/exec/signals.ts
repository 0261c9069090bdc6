import { type ChildProcess, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { unlessGone } from '../../agents/linux/errors.ts';

/*
 * The program shares this process's group, so that it has the terminal. A signal to that group, such
 * as Ctrl-C, reaches it by itself, and one to this process alone must be passed on. Node does not
 * tell which kind came. So a witness waits in the group: if it died too, the signal went to all.
 */

const PASSED_ON = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2'] as const;
const WITNESS_WAIT_MS = 50;

function startWitness(): { child: ChildProcess; death: Promise<unknown> } {
  const child = spawn('/bin/sh', ['-c', 'ulimit -c 0; read _'], {
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const death = new Promise((resolve) =>
    child.on('error', resolve).on('exit', (_, signal) => resolve(signal)),
  );
  return { child, death };
}

function groupOf(pid: number | undefined): string | undefined {
  const stat = unlessGone(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  return stat?.slice(stat.lastIndexOf(')')).split(' ')[3];
}

export class SignalRelay {
  /** One that came before there was a program to take it. */
  early: NodeJS.Signals | undefined;
  program: ChildProcess | undefined;
  #witness = startWitness();

  constructor() {
    for (const signal of PASSED_ON) process.on(signal, () => this.#passOn(signal));
  }

  close(): void {
    this.#witness.child.stdin?.destroy();
  }

  async #passOn(signal: NodeJS.Signals): Promise<void> {
    const [program, witness] = [this.program, this.#witness];
    if (!program) this.early ??= signal;
    const cause = await Promise.race([witness.death, sleep(WITNESS_WAIT_MS)]);
    if (cause && witness === this.#witness) this.#witness = startWitness();
    if (cause !== signal || groupOf(program?.pid) !== groupOf(process.pid)) program?.kill(signal);
  }
}
