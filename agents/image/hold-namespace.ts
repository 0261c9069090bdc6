import { spawn } from 'node:child_process';
import { openSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { exitCodeOf } from '../linux/program.ts';
import { SYSTEM_PATH } from '../linux/tool.ts';

const FILES = { mount: 'mnt', user: 'user' };

/**
 * Gives the descriptor of a new namespace, once `script` has run in it and `finish` outside.
 * Since only the descriptor holds it, a killed agent leaves nothing behind.
 */
export async function holdNamespace(
  kind: keyof typeof FILES,
  {
    script = ['true'],
    cwd,
    finish,
  }: { script?: string[]; cwd?: string; finish?(pid: number): void },
): Promise<number> {
  const [commands, ...args] = script;
  const holder = spawn(
    'unshare',
    [`--${kind}`, 'sh', '-c', `${commands} && echo && cat`, ...args],
    {
      cwd,
      env: { PATH: SYSTEM_PATH },
    },
  );
  const [exited, complaint] = [exitCodeOf(holder), text(holder.stderr)];
  try {
    for await (const _done of holder.stdout) {
      finish?.(holder.pid as number);
      return openSync(`/proc/${holder.pid}/ns/${FILES[kind]}`, 'r');
    }
    throw new Error(`cannot make a ${kind} namespace: ${(await complaint).trim()}`);
  } finally {
    holder.stdin.destroy();
    await exited;
  }
}
