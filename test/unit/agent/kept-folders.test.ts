import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { KeptFolders } from '../../../agents/host/kept-folders.ts';

let dir: string;
let kept: KeptFolders;
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), 'vflood-kept-'));
  kept = new KeptFolders(join(dir, 'state'));
});
afterEach(async () => {
  vi.useRealTimers();
  await kept.clear();
  rmSync(dir, { recursive: true });
});

async function keep(key: string) {
  mkdirSync(join(dir, 'loaded'));
  writeFileSync(join(dir, 'loaded', `${key}.data`), '');
  await kept.keep(key, join(dir, 'loaded'));
}
const take = (key: string) => kept.take(key, join(dir, key));
const dataFiles = () =>
  readdirSync(join(dir, 'state'), { recursive: true }).filter((name) =>
    `${name}`.endsWith('.data'),
  );

it('gives a folder to one later run with the same key', async () => {
  await keep('a');
  expect(existsSync(join(dir, 'loaded'))).toBe(false);
  expect([take('b'), take('a'), take('a')]).toEqual([false, true, false]);
  expect(readdirSync(join(dir, 'a'))).toEqual(['a.data']);
});

it('removes all but the latest four', async () => {
  for (const key of 'abcde') await keep(key);
  expect(dataFiles()).toHaveLength(4);
  expect([...'abcde'].map(take)).toEqual([false, true, true, true, true]);
});

it('lets go after a long pause, but never during a run', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  for (const key of 'ab') await keep(key);
  kept.setIdle(true);
  vi.advanceTimersByTime(60_000);
  kept.setIdle(false);
  vi.advanceTimersByTime(600_000);
  expect(take('a')).toBe(true);
  kept.setIdle(true);
  vi.advanceTimersByTime(600_000);
  vi.useRealTimers();
  expect(take('b')).toBe(false);
  await expect.poll(dataFiles).toEqual([]);
});
