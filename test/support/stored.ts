import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setAtPath } from '../../util/dotted-path.ts';

/** Copies a stored experiment, and changes its spec as another release might have written it. */
export function storeWithSpec(from: string, id: string, dataDir: string, changes: object) {
  const folder = join(dataDir, 'experiments', id);
  cpSync(join(from, 'experiments', id), folder, { recursive: true });
  const plan = JSON.parse(readFileSync(join(folder, 'plan.json'), 'utf8'));
  for (const [path, value] of Object.entries(changes)) setAtPath(plan.spec, path, value);
  writeFileSync(join(folder, 'plan.json'), JSON.stringify(plan));
  return plan.spec;
}
