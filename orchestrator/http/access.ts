import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { isIPv4 } from 'node:net';
import express, {
  type NextFunction,
  type Request,
  type RequestHandler,
  type Response,
  Router,
} from 'express';
import { Refusal } from '../refusal.ts';

/* A spec can run programs, so whoever may use the API has as much as a shell in a guest. */

const MIN_TOKEN_LENGTH = 16;
const SESSION_MS = 7 * 24 * 3600 * 1000;
const COOKIE_OPTIONS = { httpOnly: true, sameSite: 'strict', path: '/' } as const;

export interface AccessOptions {
  /** The address to listen on. Any but loopback needs a token. @defaultValue 127.0.0.1 */
  host?: string;
  token?: string;
  /**
   * Allows any address without a token, for a container whose port is published on its machine's
   * loopback only. Requests must still be addressed to a loopback name.
   */
  publishedOnLoopback?: boolean;
}

function isLoopback(name: string): boolean {
  if (isIPv4(name)) return name.startsWith('127.');
  return ['localhost', '::1', '[::1]'].includes(name.toLowerCase());
}

export function checkAccessOptions({ host, token, publishedOnLoopback }: AccessOptions): void {
  if (token && !new RegExp(`^[!-~]{${MIN_TOKEN_LENGTH},}$`).test(token)) {
    const rule = `at least ${MIN_TOKEN_LENGTH} ASCII characters and no spaces`;
    throw new Error(`the token must have ${rule}; make one with \`openssl rand -hex 24\``);
  }
  if (host && !isLoopback(host) && !token && !publishedOnLoopback) {
    throw new Error(
      `listening on ${host} needs a token, since anyone who reaches the API can run programs`,
    );
  }
}

/** Without a token, a page whose name an attacker points at 127.0.0.1 would count as our own. */
export function requireLoopbackName(
  request: Request,
  _response: Response,
  next: NextFunction,
): void {
  if (!isLoopback(request.hostname ?? '')) {
    throw new Refusal(
      'forbidden',
      'without a token, the API answers only to localhost, 127.0.0.1 and [::1]',
    );
  }
  next();
}

/** Browsers say which page a request comes from. Another page may link to us, and nothing more. */
export function refuseOtherPages(request: Request, _response: Response, next: NextFunction): void {
  const { origin, host, 'sec-fetch-site': site, 'sec-fetch-dest': destination } = request.headers;
  const otherOrigin =
    origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host?.toLowerCase());
  const otherSite = site === 'cross-site' || site === 'same-site';
  const followedLink = request.method === 'GET' && destination === 'document';
  if (otherOrigin || (otherSite && !followedLink))
    throw new Refusal('forbidden', 'other web pages may not use the API');
  next();
}

function sameSecret(a: string, b: string): boolean {
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}

/** A session is signed with the token, so it outlives a restart and ends with a new token. */
function sessionUntil(token: string, expiresMs: number): string {
  const signature = createHmac('sha256', token).update(`session ${expiresMs}`).digest('base64url');
  return `${expiresMs}.${signature}`;
}

/** Cookies ignore ports, so the port in the name keeps two testbeds on one machine apart. */
function cookieName(request: Request): string {
  return `vflood-session${/:(\d+)$/.exec(request.headers.host ?? '')?.[1] ?? ''}`;
}

function hasSession(request: Request, token: string): boolean {
  const pattern = new RegExp(`(?:^|; *)${cookieName(request)}=([^;]+)`);
  const session = pattern.exec(request.headers.cookie ?? '')?.[1] ?? '';
  const expiresMs = Number.parseInt(session, 10);
  return expiresMs > Date.now() && sameSecret(session, sessionUntil(token, expiresMs));
}

/** An EventSource or a download can carry no header, so a browser trades the token for a cookie. */
export function sessionRoutes(token: string | undefined): Router {
  return Router()
    .post('/api/session', express.json({ limit: 4096 }), (request, response) => {
      if (token) {
        const given: unknown = request.body?.token;
        if (typeof given !== 'string' || !sameSecret(given, token))
          throw new Refusal('unauthorized', 'wrong token');
        const secure = request.headers.origin?.startsWith('https:');
        const session = sessionUntil(token, Date.now() + SESSION_MS);
        const options = { ...COOKIE_OPTIONS, secure, maxAge: SESSION_MS };
        response.cookie(cookieName(request), session, options);
      }
      response.sendStatus(204);
    })
    .delete('/api/session', (request, response) => {
      response.clearCookie(cookieName(request), COOKIE_OPTIONS).sendStatus(204);
    });
}

export function requireToken(token: string): RequestHandler {
  return (request: Request, _response: Response, next: NextFunction): void => {
    const bearer = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1];
    const admitted = bearer === undefined ? hasSession(request, token) : sameSecret(bearer, token);
    if (!admitted) {
      const detail = bearer ? 'wrong token' : 'send the header "Authorization: Bearer TOKEN"';
      throw new Refusal('unauthorized', detail);
    }
    next();
  };
}
