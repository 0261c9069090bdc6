import { z } from 'zod';
import { LIMITS } from '../../limits.ts';

/* A folder travels as the text of a JSON list. Each entry comes after the folder that holds it. */

const entrySchema = z.strictObject({
  path: z.string().max(1000),
  /** A file's bytes. An entry with neither this nor `link` is a folder. */
  base64: z
    .string()
    .refine((text) => !/[^A-Za-z\d+/=]/.test(text))
    .optional(),
  executable: z.boolean().optional(),
  link: z
    .string()
    .min(1)
    .max(1000)
    .regex(/^[^\0]*$/)
    .optional(),
});
export type FolderEntry = z.output<typeof entrySchema>;

const LONGEST_NAME_BYTES = 255;

function isPlainName(name: string): boolean {
  const isTooLong = new TextEncoder().encode(name).length > LONGEST_NAME_BYTES;
  return !['', '.', '..'].includes(name) && !name.includes('\0') && !isTooLong;
}

function leadsOut(parents: string[], link: string): boolean {
  let depth = parents.length;
  for (const name of link.split('/')) {
    depth += name === '..' ? -1 : Number(isPlainName(name));
    if (depth < 0) return true;
  }
  return link.startsWith('/');
}

function entriesIn(text: string): FolderEntry[] {
  try {
    return z.array(entrySchema).max(LIMITS.folderEntries).parse(JSON.parse(text));
  } catch {
    throw new RangeError('is not attached as a folder; "vflood validate --json" shows the form');
  }
}

/** Throws a RangeError unless each entry can be made in turn, and none through a link. */
export function parseFolder(text: string): FolderEntry[] {
  const entries = entriesIn(text);
  const isFolder = new Map([['', true]]);
  for (const { path, base64, link } of entries) {
    const names = path.split('/');
    const parents = names.slice(0, -1);
    if (!names.every(isPlainName) || !isFolder.get(parents.join('/')) || isFolder.has(path))
      throw new RangeError(`has an entry, ${JSON.stringify(path)}, with no place of its own in it`);
    if (link !== undefined && leadsOut(parents, link))
      throw new RangeError(`has a link, ${path}, that leads out of it`);
    isFolder.set(path, base64 === undefined && link === undefined);
  }
  return entries;
}
