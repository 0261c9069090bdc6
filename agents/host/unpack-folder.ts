import { chmod, lchown, mkdir, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { parseFolder } from '../../protocol/spec/files/folder.ts';
import type { Owner } from '../linux/program.ts';

/** Only before the guest's programs run, which could lay a link in the way. */
export async function unpackFolder(text: string, dir: string, { uid, gid }: Owner): Promise<void> {
  for (const { path, base64, executable, link } of [{ path: '' }, ...parseFolder(text)]) {
    const place = join(dir, path);
    if (link !== undefined) await symlink(link, place);
    else {
      await (base64 === undefined ? mkdir(place) : writeFile(place, base64, 'base64'));
      await chmod(place, base64 === undefined || executable ? 0o755 : 0o644);
    }
    await lchown(place, uid, gid);
  }
}
