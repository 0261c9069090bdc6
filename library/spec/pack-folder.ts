import {
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { LIMITS } from '../../protocol/limits.ts';
import type { FolderEntry } from '../../protocol/spec/files/folder.ts';

/** In base64, three bytes take four. */
const MOST_FILE_BYTES = (LIMITS.attachedBytes / 4) * 3;
const ADVICE = 'name a folder with only what the guest needs, or give the guest an image';

/** A folder of results holds each earlier copy of the folder around it. */
function isLeftOut(name: string, path: string): boolean {
  return name === '.git' || ['experiments', 'locks'].every((part) => existsSync(join(path, part)));
}

function withSlashes(path: string): string {
  return path.split(sep).join('/');
}

/** Where the link leads from its own folder, so that it does the same in a copy. */
function targetOf(root: string, link: string): string {
  const written = readlinkSync(link);
  const named = resolve(dirname(link), written);
  const target = existsSync(link) ? realpathSync.native(link) : named;
  const fromRoot = relative(root, target);
  if (fromRoot.split(sep)[0] === '..' || isAbsolute(fromRoot))
    throw new Error(`the link ${relative(root, link)} leads out of it, to ${written}; ${ADVICE}`);
  return withSlashes(relative(dirname(link), target)) || '.';
}

/** The text in which a folder is attached to a spec. The same content gives the same text. */
export function packFolder(folder: string): string {
  if (!statSync(folder).isDirectory()) throw new Error('it is not a folder');
  const root = realpathSync.native(folder);
  const entries: FolderEntry[] = [];
  let bytes = 0;
  function addContentOf(dir: string): void {
    for (const name of readdirSync(dir).sort()) {
      const file = join(dir, name);
      const [path, status] = [withSlashes(relative(root, file)), lstatSync(file)];
      if (!status.isSymbolicLink() && isLeftOut(name, file)) continue;
      bytes += status.isFile() ? status.size : 0;
      if (bytes > MOST_FILE_BYTES)
        throw new Error(`with ${path}, it passes the limit of ${MOST_FILE_BYTES} bytes; ${ADVICE}`);
      if (entries.length === LIMITS.folderEntries)
        throw new Error(`it passes the limit of ${LIMITS.folderEntries} entries; ${ADVICE}`);
      if (status.isSymbolicLink()) entries.push({ path, link: targetOf(root, file) });
      else if (status.isFile()) {
        const executable = (status.mode & 0o111) !== 0 || undefined;
        entries.push({ path, base64: readFileSync(file, 'base64'), executable });
      } else if (status.isDirectory()) {
        entries.push({ path });
        addContentOf(file);
      } else throw new Error(`${path} is not a plain file, a folder or a link`);
    }
  }
  addContentOf(root);
  return JSON.stringify(entries);
}
