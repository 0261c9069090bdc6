import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { run } from './download-cache.ts';

/** Makes `folder` a repository of the working tree as it stands, committed or not. */
export async function commitWorkingTree(folder: string): Promise<void> {
  const listing = ['-c', 'safe.directory=*', 'ls-files', '-z', '-co', '--exclude-standard'];
  for (const file of (await run('git', listing, { cwd: PACKAGE_ROOT })).split('\0')) {
    if (file && existsSync(join(PACKAGE_ROOT, file)))
      cpSync(join(PACKAGE_ROOT, file), join(folder, file));
  }
  const author = '-c user.name=test -c user.email=test@example.com';
  await run('sh', ['-ec', `git init; git add .; git ${author} commit --no-gpg-sign -m Test`], {
    cwd: folder,
  });
}

/** A clone in `folder` as Git for Windows makes it, by a user whose files others may not read. */
export async function cloneAwkwardly(folder: string): Promise<string> {
  await commitWorkingTree(join(folder, 'origin'));
  await run('sh', ['-ec', 'umask 027; git clone --config core.autocrlf=true origin clone'], {
    cwd: folder,
  });
  return join(folder, 'clone');
}
