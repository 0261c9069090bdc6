import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';

/** The npm packages that a source file loads, itself or through others. */
function packagesOf(entry: string) {
  const files = new Set([entry]);
  const packages = new Set<string>();
  for (const file of files) {
    const imports = readFileSync(file, 'utf8').matchAll(/^import (?!type )[^;]*'([^']+)';/gm);
    for (const name of [...imports].map((match) => match[1]!)) {
      if (name.startsWith('.')) files.add(join(dirname(file), name));
      else if (!name.startsWith('node:')) packages.add(name);
    }
  }
  return [...packages].sort();
}

it.each([
  ['agents/dom0/main.ts', ['koffi']],
  ['agents/guest/main.ts', ['ioredis', 'koffi']],
])('%s, which every run waits for, loads only %j', (entry, packages) => {
  expect(packagesOf(entry)).toEqual(packages);
});
