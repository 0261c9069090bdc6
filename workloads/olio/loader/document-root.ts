import { mkdir, utimes, writeFile } from 'node:fs/promises';
import { dirname, extname, join } from 'node:path';
import sharp, { type Sharp } from 'sharp';
import { dateFromToday } from '../data/calendar.ts';
import { padGif, padPng, padText } from '../data/padding.ts';
import { STATIC_FILES, type StaticFile } from '../data/static-files.ts';

const STYLE = `body { margin: 0; font: 15px/1.5 sans-serif; background: url(../images/bg_main.png); }
header { padding: 1em 2em; background: url(../images/php_bg_header.gif); }
nav a { margin-right: 1em; }
main { float: left; width: 60%; padding: 1em 2em; overflow-wrap: anywhere; }
aside { float: right; width: 25%; padding: 1em; }
label { display: block; margin: 0.4em 0; }
`;

function tile(): Sharp {
  return sharp({ create: { width: 4, height: 4, channels: 3, background: '#eef2f6' } });
}

async function contentOf({ path, bytes }: StaticFile): Promise<Buffer> {
  switch (extname(path)) {
    case '.gif':
      return padGif(await tile().gif({ colours: 2 }).toBuffer(), bytes);
    case '.png':
      return padPng(await tile().png().toBuffer(), bytes);
    case '.css':
      return padText(STYLE, bytes, '/* ', ' */\n');
    default:
      return padText("'use strict';\n", bytes, '/* ', ' */\n');
  }
}

/** Writes the files that Apache serves by itself, dated before any browser's cached copy. */
export async function fillDocumentRoot(root: string): Promise<void> {
  const modified = new Date(dateFromToday(-30));
  for (const file of STATIC_FILES) {
    const path = join(root, file.path);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, await contentOf(file));
    await utimes(path, modified, modified);
  }
}
