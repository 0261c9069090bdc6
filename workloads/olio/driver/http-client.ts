import { Agent, type IncomingHttpHeaders, type OutgoingHttpHeaders, request } from 'node:http';

export interface Request {
  path: string;
  headers?: OutgoingHttpHeaders;
  /** With a body it is a POST. */
  body?: Buffer;
}

export interface Response {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  /** 0 on a kept connection. */
  connectMs: number;
}

export interface Server {
  /** Resolved once, so that no look-up falls into a response time. */
  address: string;
  port: number;
  name: string;
}

/** Faban would wait for ever, and a stalled connection would show only as a missing user. */
const SILENCE_LIMIT_SEC = 60;
const FIXED_HEADERS = {
  'User-Agent': 'vflood-testbed Olio driver',
  'Accept-Language': 'en-us,en;q=0.5',
};

class PlainAgent extends Agent {
  /** Node's agent would add TCP keep-alive probes, and would not wait for the server to close. */
  override keepSocketAlive(): boolean {
    return true;
  }
}

/** The server closed an idle connection just as the request left. */
class StaleConnection extends Error {}

/** What Faban gives each user: one kept-alive connection and a cookie. It follows no redirect. */
export class HttpClient {
  private readonly agent = new PlainAgent({ keepAlive: true, maxSockets: 1 });
  private cookie: OutgoingHttpHeaders = {};

  constructor(private readonly server: Server) {}

  async send(outgoing: Request): Promise<Response> {
    const response = await this.attempt(outgoing).catch((error: Error) => {
      if (error instanceof StaleConnection) return this.attempt(outgoing);
      throw error;
    });
    const cookie = response.headers['set-cookie']?.[0]?.split(';')[0];
    if (cookie) this.cookie = { Cookie: cookie };
    return response;
  }

  close(): void {
    this.agent.destroy();
  }

  private attempt({ path, headers, body }: Request): Promise<Response> {
    const { address: host, port, name } = this.server;
    return new Promise((resolve, reject) => {
      const startMs = performance.now();
      let connectMs = 0;
      let answered = false;
      const outgoing = request({
        host,
        port,
        path,
        agent: this.agent,
        method: body ? 'POST' : 'GET',
        timeout: SILENCE_LIMIT_SEC * 1000,
        headers: { Host: name, ...FIXED_HEADERS, ...this.cookie, ...headers },
      });
      outgoing.on('socket', (socket) => {
        if (!socket.connecting) return;
        socket.once('connect', () => {
          connectMs = performance.now() - startMs;
        });
      });
      outgoing.on('timeout', () =>
        outgoing.destroy(new Error(`no answer for ${SILENCE_LIMIT_SEC} s`)),
      );
      outgoing.on('error', ({ code, message }: NodeJS.ErrnoException) => {
        const stale =
          outgoing.reusedSocket && !answered && (code === 'ECONNRESET' || code === 'EPIPE');
        reject(stale ? new StaleConnection(code) : new Error(code ?? message));
      });
      outgoing.on('response', (incoming) => {
        answered = true;
        const chunks: Buffer[] = [];
        incoming.on('data', (chunk: Buffer) => chunks.push(chunk));
        incoming.on('error', () => reject(new Error('the reply was cut short')));
        incoming.on('end', () => {
          const status = incoming.statusCode ?? 0;
          resolve({ status, headers: incoming.headers, body: Buffer.concat(chunks), connectMs });
        });
      });
      outgoing.end(body);
    });
  }
}
