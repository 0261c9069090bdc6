import { linkSync, mkdirSync, writeFileSync } from 'node:fs';
import { makeOriginal } from '../data/originals.ts';
import type { Scale } from '../data/scale.ts';
import { FILE_KIND_NAMES, FILE_KINDS, foldersOf, loadedName } from '../data/stored-files.ts';

/** ext4 allows a file 65,000 names. */
const LINKS_PER_COPY = 60_000;

/** Hard links stand in for Olio's copies, which take 22 GB for 200 users. */
export async function fillFileStore(
  root: string,
  scale: Scale,
  linksPerCopy: number = LINKS_PER_COPY,
): Promise<void> {
  for (const kind of FILE_KIND_NAMES) {
    const original = await makeOriginal(kind);
    const folders = new Set<string>();
    let copy = '';
    for (let id = 1; id <= scale[FILE_KINDS[kind].owners]; id++) {
      const folder = [root, ...foldersOf(kind, id)].join('/');
      if (!folders.has(folder)) mkdirSync(folder, { recursive: true });
      folders.add(folder);
      const path = `${folder}/${loadedName(kind, id)}`;
      if ((id - 1) % linksPerCopy === 0) {
        copy = path;
        writeFileSync(copy, original);
      } else linkSync(copy, path);
    }
  }
}
