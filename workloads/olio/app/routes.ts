import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import type { Pool } from '../pool.ts';
import type { Stopwatch } from '../server-timing.ts';
import type { Backends } from './backends.ts';
import { showHome } from './home-page.ts';
import { HttpError, type Reply, readForm } from './http.ts';
import { fullPage, logIn, logOut, sendFile, showEvent, showPerson, showTag } from './pages.ts';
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

async function sendWhole(response: ServerResponse, reply: Reply, watch: Stopwatch): Promise<void> {
  const { status, headers, body, ending } = reply;
  const whole = ending ? Buffer.concat([Buffer.from(body), Buffer.from(await ending())]) : body;
  send(response, { status, headers: { ...headers, ...watch.header() }, body: whole });
}

/** In chunks, as PHP sends a page: most of it is on its way before the last query. */
async function sendAsMade(response: ServerResponse, reply: Reply, watch: Stopwatch): Promise<void> {
  const { status, headers, body, ending } = reply;
  if (!ending) return sendWhole(response, reply, watch);
  response.writeHead(status, headers).write(body);
  response.end(`${await ending()}${watch.comment()}`);
}

const SENDERS: Record<OlioWorkload['pages'], typeof sendWhole> = {
  whole: sendWhole,
  streamed: sendAsMade,
};

/** Olio answers errors with status 200, which hides them from its driver. These have their own. */
function sendError(
  request: IncomingMessage,
  response: ServerResponse,
  error: NodeJS.ErrnoException,
): void {
  const status =
    error instanceof HttpError ? error.status : (STATUS_OF_SQL_ERROR.get(error.code ?? '') ?? 500);
  if (status === 500) console.error(`${request.url}: ${error.stack}`);
  const headers = { 'Content-Type': 'text/plain; charset=utf-8' };
  if (!response.headersSent) send(response, { status, headers, body: error.message });
  else if (!response.writableEnded) response.destroy();
}

export function serveSite(
  site: Site,
  pool: Pool<Backends>,
  pages: OlioWorkload['pages'],
): RequestListener {
  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = new URL(request.url ?? '', 'http://web');
    const handler = ROUTES.get(url.pathname);
    if (!handler) throw new HttpError(404, 'there is no such page');
    const form = await readForm(request, url.searchParams);
    await pool.use(async (backends) => {
      const session = site.sessions.find(request.headers.cookie);
      const visit: Visit = { ...site, form, backends, session };
      backends.stopwatch.reset();
      backends.takeAnew();
      await SENDERS[pages](response, await handler(visit), backends.stopwatch);
      await visit.afterReply?.();
    });
  }
  return (request, response): void => {
    serve(request, response).catch((error: Error) => sendError(request, response, error));
  };
}
