import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

/** Outside the checkout, so that every clone shares it. It is safe to delete between test runs. */
export const CACHE_DIR =
  process.env.VFLOOD_TEST_CACHE ?? join(homedir(), '.cache', 'vflood-testbed');

export async function run(
  program: string,
  args: string[],
  options: { cwd?: string; env?: NodeJS.ProcessEnv } = {},
): Promise<string> {
  try {
    return (await promisify(execFile)(program, args, { maxBuffer: 64e6, ...options })).stdout;
  } catch (error) {
    const { message, stdout = '' } = error as Error & { stdout?: string };
    throw new Error(`${message.slice(-4000)}\n${stdout.slice(-4000)}`);
  }
}

/** A folder that `fill` fills once. It appears whole or not at all. */
export async function cached(
  name: string,
  fill: (dir: string) => Promise<unknown>,
): Promise<string> {
  const dir = join(CACHE_DIR, name);
  if (existsSync(dir)) return dir;
  mkdirSync(CACHE_DIR, { recursive: true });
  const partial = mkdtempSync(`${dir}.partial-`);
  try {
    await fill(partial);
    if (!existsSync(dir)) renameSync(partial, dir);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return dir;
}

/** Unpacks every .deb in `fromDir` without installing it, so no service starts and no boot loader changes. */
export async function unpackDebs(fromDir: string, toDir: string): Promise<void> {
  for (const name of readdirSync(fromDir).filter((each) => each.endsWith('.deb'))) {
    // Unlike `dpkg --extract`, this leaves /lib a link where one package has made it so.
    const script =
      'mkdir -p "$1" && dpkg --fsys-tarfile "$0" | tar -x --keep-directory-symlink -C "$1"';
    await run('sh', ['-c', script, join(fromDir, name), toDir]);
    rmSync(join(fromDir, name));
  }
}

/** Unpacks packages of this machine's distribution into `dir`. */
export async function unpackPackages(names: string[], dir: string): Promise<void> {
  const download = () => run('apt-get', ['download', ...names], { cwd: dir });
  // The package lists may be missing, or name versions that the mirror has dropped.
  await download().catch(() => run('apt-get', ['update']).then(download, download));
  await unpackDebs(dir, dir);
}
