import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isWholeJpeg } from './data/jpeg.ts';
import {
  FILE_KIND_NAMES,
  FILE_KINDS,
  type FileKindName,
  foldersOf,
  uploadedName,
} from './data/stored-files.ts';

/** The files that the driver sends. The application makes the thumbnails. */
export type UploadOriginals = Record<'persons' | 'events' | 'eventLits', Buffer>;

/** A person or an event whose files the application has accepted. */
export interface Upload {
  owner: 'persons' | 'events';
  id: number;
}

/** What the driver tells the files tier, which may be on another machine. */
export interface UploadClaims {
  uploads: Upload[];
  digests: Partial<Record<FileKindName, string>>;
}

function digestOf(content: Buffer): string {
  return createHash('sha256').update(content).digest('hex');
}

export function claimUploads(uploads: Upload[], originals: UploadOriginals): UploadClaims {
  const digests = Object.entries(originals).map(([kind, content]) => [kind, digestOf(content)]);
  return { uploads, digests: Object.fromEntries(digests) };
}

/** Counts the uploads on the NFS server's own disk. Throws if one is missing or damaged. */
export async function verifyUploads(
  root: string,
  { uploads, digests }: UploadClaims,
): Promise<number> {
  let verified = 0;
  for (const { owner, id } of uploads) {
    for (const kind of FILE_KIND_NAMES.filter((kind) => FILE_KINDS[kind].owners === owner)) {
      const name = uploadedName(kind, id);
      const path = join(root, ...foldersOf(kind, id), name);
      const content = await readFile(path).catch((cause: Error) => {
        throw new Error(`the upload ${name} was accepted, but is not on the NFS server`, { cause });
      });
      const whole = kind in digests ? digestOf(content) === digests[kind] : isWholeJpeg(content);
      if (!whole)
        throw new Error(`the upload ${name} was accepted, but is damaged on the NFS server`);
      verified++;
    }
  }
  return verified;
}
