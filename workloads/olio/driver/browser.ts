import { TODAY } from '../data/calendar.ts';
import { isWholeJpeg } from '../data/jpeg.ts';
import { PAGE_STATICS, type PageKind } from '../data/static-files.ts';
import { readServerTiming, splitOffTiming } from '../server-timing.ts';
import { HttpClient, type Request, type Response, type Server } from './http-client.ts';
import type { Meter, TimePart } from './meter.ts';

const MAX_CAUSE_BYTES = 120;

/** `warm` browsers have every static file cached; `revalidating` ones also ask if it changed. */
export type BrowserCache = 'cold' | 'warm' | 'revalidating';

const CACHED_SINCE = { 'If-Modified-Since': new Date(TODAY).toUTCString() };
const SMALLEST_IMAGE_BYTES = 1024;

function distinctMatches(page: string, pattern: RegExp): string[] {
  return [...new Set(Array.from(page.matchAll(pattern), (match) => match[1] ?? ''))];
}

export function imagesIn(page: string): string[] {
  return distinctMatches(page, /<img(?: [^>]*?)? src="(fileService\.[^"]*)"/g);
}

export function eventsIn(page: string): string[] {
  return distinctMatches(page, /<a href="events\.php\?socialEventID=(\d+)"/g);
}

/** Leaves the query out, so that failures of one kind are counted together. */
function failure({ path }: Request, problem: string): Error {
  return new Error(`${path.split('?')[0]}: ${problem}`);
}

/** One browser session, from its first request to a logout. Any unexpected answer throws. */
export class Browser {
  private readonly client: HttpClient;
  private readonly fetched = new Set<string>();

  constructor(
    server: Server,
    private readonly cache: BrowserCache,
  ) {
    this.client = new HttpClient(server);
  }

  /** Markup that holds the element with this id. */
  async fragment(meter: Meter, request: Request, elementId: string): Promise<string> {
    const markup = (await this.send(meter, 'pages', request, 200)).body.toString();
    if (!markup.includes(` id="${elementId}"`))
      throw failure(request, 'not the page that was asked for');
    return markup;
  }

  async page(meter: Meter, request: Request, elementId: string): Promise<string> {
    const page = await this.fragment(meter, request, elementId);
    if (!page.endsWith('</html>')) throw failure(request, 'the page is incomplete');
    return page;
  }

  /** Gives the match of the redirect's target. */
  async redirect(meter: Meter, request: Request, target: RegExp): Promise<RegExpExecArray> {
    const { headers } = await this.send(meter, 'pages', request, 302);
    const match = target.exec(headers.location ?? '');
    if (!match) throw failure(request, 'redirected to the wrong page');
    return match;
  }

  async loadStatics(meter: Meter, kind: PageKind): Promise<void> {
    for (const { path, bytes } of PAGE_STATICS[kind]) {
      if (this.cache === 'revalidating')
        await this.send(meter, 'statics', { path, headers: CACHED_SINCE }, 304);
      if (this.cache !== 'cold' || this.fetched.has(path)) continue;
      const { body } = await this.send(meter, 'statics', { path }, 200);
      if (body.length !== bytes) throw failure({ path }, 'the wrong size');
      this.fetched.add(path);
    }
  }

  async loadImages(meter: Meter, page: string): Promise<void> {
    for (const url of imagesIn(page)) {
      meter.imagesReferenced++;
      const path = `/${url}`;
      if (this.fetched.has(path)) continue;
      const { body } = await this.send(meter, 'thumbnails', { path }, 200);
      if (body.length < SMALLEST_IMAGE_BYTES || !isWholeJpeg(body))
        throw failure({ path }, 'not a whole picture');
      this.fetched.add(path);
      meter.imagesFetched++;
      meter.imageBytes += body.length;
    }
  }

  /** Takes the static files of such pages, and the images of `page`, for fetched already. */
  assumeFetched(kinds: PageKind[], page: string): void {
    for (const { path } of kinds.flatMap((kind) => PAGE_STATICS[kind])) this.fetched.add(path);
    for (const url of imagesIn(page)) this.fetched.add(`/${url}`);
  }

  /** A later request opens a new connection. */
  close(): void {
    this.client.close();
  }

  private async send(
    meter: Meter,
    part: TimePart,
    request: Request,
    expectedStatus: number,
  ): Promise<Response> {
    const startMs = performance.now();
    const response = await this.client.send(request).catch((error: Error) => {
      throw failure(request, error.message);
    });
    meter.requests++;
    meter.spentMs[part] += performance.now() - startMs;
    const { page, timing } = response.headers['transfer-encoding']
      ? splitOffTiming(response.body)
      : { page: response.body, timing: String(response.headers['server-timing']) };
    meter.spentMs[part] -= response.connectMs;
    meter.spentMs.connect += response.connectMs;
    for (const { service, ms, calls } of readServerTiming(timing)) {
      meter.spentMs[part] -= ms;
      meter.spentMs[service] += ms;
      meter.calls[service] += calls;
    }
    if (response.status !== expectedStatus) {
      const cause =
        response.status === 500 ? `: ${response.body.toString('utf8', 0, MAX_CAUSE_BYTES)}` : '';
      throw failure(request, `status ${response.status}, not ${expectedStatus}${cause}`);
    }
    return { ...response, body: page };
  }
}
