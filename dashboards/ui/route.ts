import { useEffect, useState } from 'preact/hooks';

/* Everything that a view shows is in the URL's hash, as `#/path?query`. */

type QueryChanges = Record<string, string | number | undefined>;

/** Browsers refuse a long run of faster history updates, and zooming makes one every frame. */
const HISTORY_INTERVAL_MS = 350;

/** A hash that the address bar does not show yet. It lapses if the user goes elsewhere first. */
let pending: { replaces: string; hash: string } | undefined;
let historyTimer: number | undefined;

function currentHash(): string {
  return pending?.replaces === location.hash ? pending.hash : location.hash;
}

function writePending(): void {
  historyTimer = pending && window.setTimeout(writePending, HISTORY_INTERVAL_MS);
  if (pending) history.replaceState(null, '', currentHash());
  pending = undefined;
}

function currentUrl(): URL {
  return new URL(`route:/${currentHash().replace(/^#?\/*/, '')}`);
}

function withChanges(query: URLSearchParams, changes: QueryChanges): string {
  for (const [key, value] of Object.entries(changes)) {
    if (value === undefined || value === '') query.delete(key);
    else query.set(key, String(value));
  }
  return query.size > 0 ? `?${query}` : '';
}

export function href(path: string[], query: QueryChanges = {}): string {
  return `#/${path.map(encodeURIComponent).join('/')}${withChanges(new URLSearchParams(), query)}`;
}

export function experimentHref(id: string, view?: string): string {
  return href(view ? ['experiments', id, view] : ['experiments', id]);
}

/** A link to the present view with a changed query. */
export function hrefHere(changes: QueryChanges): string {
  const { pathname, searchParams } = currentUrl();
  return `#${pathname}${withChanges(searchParams, changes)}`;
}

/** Changes the present view without adding to the browser's history. */
export function setQuery(changes: QueryChanges): void {
  pending = { replaces: location.hash, hash: hrefHere(changes) };
  if (historyTimer === undefined) writePending();
  dispatchEvent(new Event('hashchange'));
}

export function useRoute(): { path: string[]; query: URLSearchParams } {
  const [, setHash] = useState(currentHash);
  useEffect(() => {
    const follow = (): void => setHash(currentHash());
    follow();
    addEventListener('hashchange', follow);
    return (): void => removeEventListener('hashchange', follow);
  }, []);
  const { pathname, searchParams } = currentUrl();
  return { path: pathname.split('/').filter(Boolean), query: searchParams };
}

export function useTitle(title: string | undefined): void {
  useEffect(() => {
    document.title = title ? `${title} · vflood-testbed` : 'vflood-testbed';
  }, [title]);
}
