import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(import.meta.dirname, '../../..');
export const FIXTURES = join(ROOT, 'test/fixtures');

/** Data folders that 0.1.0 wrote. Tests work on copies. */
export const FINISHED = join(FIXTURES, 'format-1');
export const QUEUED = join(FIXTURES, 'format-1-queued');

export const IDS = {
  transfer: '20261224-111701-75037c',
  command: '20261224-111718-dd0e13',
  failed: '20261224-111725-f918be',
  olio: '20261224-111858-77dc1c',
  cancelled: '20261224-111952-199006',
  invalid: '20261224-112400-0cad3a',
};

/** An experiment can be cancelled only once, so each test that does so has its own. */
export const QUEUED_IDS = {
  route: '20261224-112001-7dc9e1',
  SIGINT: '20261224-112002-a4f74a',
  SIGTERM: '20261224-112002-33d1b0',
};

/** What 0.1.0 answered or held. */
export function pinned(name: string) {
  return JSON.parse(readFileSync(join(FIXTURES, '0.1.0', `${name}.json`), 'utf8'));
}

export function storedFile(id: string, file: string) {
  return readFileSync(join(FINISHED, 'experiments', id, file));
}

/** Every file below a folder, by its relative path. */
export function filesIn(folder: string) {
  const paths = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(
    paths.map((path) => [path.slice(folder.length + 1), readFileSync(path, 'latin1')]),
  );
}
