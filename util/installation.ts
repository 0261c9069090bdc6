import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const parent = dirname(dirname(fileURLToPath(import.meta.url)));

/** The package's folder, whether this file runs from the source tree or from dist/. */
export const PACKAGE_ROOT: string = existsSync(join(parent, 'package.json'))
  ? parent
  : dirname(parent);

export const VERSION: string = JSON.parse(
  readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8'),
).version;

/** Where the build put a file, such as `agents/dom0/main.js`. */
export function builtFile(relativePath: string): string {
  return join(PACKAGE_ROOT, 'dist', relativePath);
}
