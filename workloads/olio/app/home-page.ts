import { setTimeout as sleep } from 'node:timers/promises';
import { Html } from '../html.ts';
import type { Backends } from './backends.ts';
import { htmlReply, type Reply } from './http.ts';
import { fullPage } from './pages.ts';
import { countFutureEvents, popularTags, soonestEvents } from './queries.ts';
import { homeContent } from './views/contents.ts';
import { frameEnd, frameStart } from './views/frame.ts';
import type { Visit } from './visit.ts';

/*
 * Olio's only use of memcached. The whole anonymous page and its middle part never expire. A marker
 * says that they are fresh; once it lapses, the one anonymous request that gets the lock rebuilds
 * them.
 */

const PAGE_KEY = 'Home';
const CONTENT_KEY = 'HomeContent';
const FRESH_KEY = 'HomeUpdateSema';
const FRESH_SEC = 300;
const LOCK_KEY = 'HomeUpdateLock';
const LOCK_SEC = 5;

const ANONYMOUS_POLL_MS = 200;
const MEMBER_POLL_MS = 20;
const GIVE_UP_MS = 30_000;

export async function rebuildHomePage(backends: Backends): Promise<string> {
  const content = homeContent(
    await countFutureEvents(backends),
    await soonestEvents(backends),
    await popularTags(backends),
  );
  const page = frameStart('list', content) + frameEnd(undefined);
  await backends.cacheStore('set', CONTENT_KEY, content.markup);
  await backends.cacheStore('set', PAGE_KEY, page);
  await backends.cacheStore('set', FRESH_KEY, '1', FRESH_SEC);
  return page;
}

async function poll<Value>(
  intervalMs: number,
  attempt: () => Promise<Value | null>,
): Promise<Value> {
  const deadline = performance.now() + GIVE_UP_MS;
  while (performance.now() < deadline) {
    const value = await attempt();
    if (value) return value;
    await sleep(intervalMs);
  }
  throw new Error('the home page did not appear in the cache');
}

async function anonymousPage(visit: Visit): Promise<Reply | null> {
  const { backends } = visit;
  const winsLock = (): Promise<boolean> => backends.cacheStore('add', LOCK_KEY, '1', LOCK_SEC);
  const page = await backends.cacheGet(PAGE_KEY);
  if (!page) return (await winsLock()) ? htmlReply(await rebuildHomePage(backends)) : null;
  // Olio writes the page first, and then asks whether it is fresh.
  return htmlReply(page, async (): Promise<string> => {
    if (!(await backends.cacheGet(FRESH_KEY)) && (await winsLock()))
      visit.afterReply = (): Promise<string> => rebuildHomePage(backends);
    return '';
  });
}

export async function showHome(visit: Visit): Promise<Reply> {
  if (!visit.session) return poll(ANONYMOUS_POLL_MS, () => anonymousPage(visit));
  const content = await poll(MEMBER_POLL_MS, () => visit.backends.cacheGet(CONTENT_KEY));
  return fullPage(visit, 'list', new Html(content.toString()));
}
