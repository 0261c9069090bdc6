import { readFileSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { LIMITS } from '../../protocol/limits.ts';
import type { ReadFile } from '../../protocol/spec/files/attach-files.ts';
import { decodeSoundText } from '../../util/decode-text.ts';
import { causeOf } from '../errors.ts';
import { packFolder } from './pack-folder.ts';

function readBytes(file: string): Uint8Array {
  const stats = statSync(file);
  if (stats.isDirectory()) throw new Error('it is a folder');
  // A pipe or a device might never end.
  if (!stats.isFile()) throw new Error('it is not a plain file');
  if (stats.size > LIMITS.attachedBytes)
    throw new Error(`it has ${stats.size} bytes; the limit is ${LIMITS.attachedBytes}`);
  return readFileSync(file);
}

/** Reads the files and folders that a spec names, by paths that count from this folder. */
export function filesIn(folder = '.'): ReadFile {
  return (path: string, isFolder?: boolean): string => {
    const file = resolve(folder, path);
    try {
      return isFolder ? packFolder(file) : decodeSoundText(readBytes(file));
    } catch (error) {
      throw new RangeError(`cannot read ${file}: ${causeOf(error)}`);
    }
  };
}
