import { execFile } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';

export const SYSTEM_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

export function findProgram(name: string): string | undefined {
  const candidates = name.includes('/')
    ? [name]
    : SYSTEM_PATH.split(delimiter).map((dir) => join(dir, name));
  return candidates.find((path): boolean => {
    try {
      accessSync(path, constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** Runs a tool to its end. It starts before this returns, so it inherits the current namespaces. */
export function runTool(tool: string, args: string[], input = ''): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile(tool, args, { env: { PATH: SYSTEM_PATH } }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const cause =
        error.code === 'ENOENT' ? 'it is not installed' : stderr.trim() || error.message;
      const failedLine = input.split('\n')[Number(/Command failed -:(\d+)/.exec(stderr)?.[1]) - 1];
      reject(new Error(`\`${tool} ${failedLine ?? args.join(' ')}\` failed: ${cause}`));
    });
    // A tool that exits early closes the pipe; its exit code tells the story.
    child.stdin?.on('error', (): void => {}).end(input);
  });
}

/** Runs several commands of an iproute2 tool in one process. */
export async function runBatch(tool: 'ip' | 'tc' | 'bridge', commands: string[]): Promise<void> {
  if (commands.length > 0) await runTool(tool, ['-batch', '-'], `${commands.join('\n')}\n`);
}
