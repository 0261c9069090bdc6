import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Backends } from './backends.ts';
import { showHome } from './home-page.ts';
import { HttpError, type Reply, readForm } from './http.ts';
import { fullPage, logIn, logOut, sendFile, showEvent, showPerson, showTag } from './pages.ts';
import type { Pool } from './pool.ts';
import { ADD_EVENT_FORM, ADD_PERSON_FORM } from './views/forms.ts';
import type { Handler, Site, Visit } from './visit.ts';
import { addAttendee, addEvent, addPerson } from './writes.ts';

const ROUTES = new Map<string, Handler>([
  ['/index.php', showHome],
  ['/login.php', logIn],
  ['/logout.php', logOut],
  ['/taggedEvents.php', showTag],
  ['/events.php', showEvent],
  ['/users.php', showPerson],
  ['/fileService.php', sendFile],
  ['/addAttendee.php', addAttendee],
  ['/addPerson.php', (visit: Visit): Promise<Reply> => fullPage(visit, 'form', ADD_PERSON_FORM)],
  ['/addPersonResult.php', addPerson],
  ['/addEvent.php', (visit: Visit): Promise<Reply> => fullPage(visit, 'form', ADD_EVENT_FORM)],
  ['/addEventResult.php', addEvent],
]);

/** MariaDB's refusals that the visitor's own input causes. */
const STATUS_OF_SQL_ERROR = new Map([
  ['ER_DUP_ENTRY', 409],
  ['ER_DATA_TOO_LONG', 400],
]);

function send(response: ServerResponse, { status, headers, body }: Reply): void {
  response.writeHead(status, { ...headers, 'Content-Length': Buffer.byteLength(body) }).end(body);
}

/** Olio answers errors with status 200, which hides them from its driver. These have their own. */
function sendError(
  request: IncomingMessage,
  response: ServerResponse,
  error: NodeJS.ErrnoException,
): void {
  const status =
    error instanceof HttpError ? error.status : (STATUS_OF_SQL_ERROR.get(error.code ?? '') ?? 500);
  if (status === 500) console.error(`${request.url}: ${error.stack}`);
  if (response.headersSent) return;
  const headers = { 'Content-Type': 'text/plain; charset=utf-8' };
  send(response, { status, headers, body: error.message });
}

export function serveSite(site: Site, pool: Pool<Backends>): RequestListener {
  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = new URL(request.url ?? '', 'http://web');
    const handler = ROUTES.get(url.pathname);
    if (!handler) throw new HttpError(404, 'there is no such page');
    const form = await readForm(request, url.searchParams);
    await pool.use(async (backends) => {
      const session = site.sessions.find(request.headers.cookie);
      const visit: Visit = { ...site, form, backends, session };
      backends.stopwatch.reset();
      const reply = await handler(visit);
      send(response, { ...reply, headers: { ...reply.headers, ...backends.stopwatch.header() } });
      await visit.afterReply?.();
    });
  }
  return (request, response): void => {
    serve(request, response).catch((error: Error) => sendError(request, response, error));
  };
}
