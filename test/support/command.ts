import { type SpawnOptions, spawn } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { builtFile } from '../../util/installation.ts';

export const VFLOOD = [process.execPath, builtFile('cli/main.js')];

/** A folder that is removed after the test. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'vflood-test-cli-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts a program with none of this shell's vflood settings. It is stopped after the test, if it still runs. */
export function start(
  [program, ...args]: string[],
  { input, ...options }: SpawnOptions & { input?: string | Buffer } = {},
) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(VFLOOD_|SUDO_|npm_(?!config_(registry|cafile)))/.test(name),
  );
  const child = spawn(program!, args, {
    ...options,
    env: { ...Object.fromEntries(inherited), ...options.env },
  });
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      seen[name] += text;
    });
  }
  child.stdin?.on('error', () => {}).end(input);
  const ended = new Promise<typeof seen & { code: number | null }>((resolve, reject) => {
    child.on('error', reject).on('close', (code) => resolve({ ...seen, code }));
  });
  onTestFinished(async () => {
    child.kill();
    await ended;
  });
  /** The first match in what it has written to either stream. */
  async function untilOutput(pattern: RegExp) {
    for (
      let hasEnded = false;
      ;
      hasEnded = await Promise.race([ended.then(() => true), sleep(50, false)])
    ) {
      const match = pattern.exec(seen.stdout + seen.stderr);
      if (match) return match;
      if (hasEnded) throw new Error(`it ended without ${pattern}:\n${seen.stdout}${seen.stderr}`);
    }
  }
  return { child, ended, untilOutput };
}

export function vflood(args: string[], options?: Parameters<typeof start>[1]) {
  return start([...VFLOOD, ...args], options).ended;
}
