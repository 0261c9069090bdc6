import { once } from 'node:events';
import { type Agent, type IncomingMessage, request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { createConnection, type RowDataPacket } from 'mysql2/promise';
import { OLIO_TIERS, olioWorkloadSchema } from '../../protocol/spec/workloads/olio.ts';
import { deferred } from '../../util/promises.ts';
import { userName } from '../../workloads/olio/data/user-name.ts';
import { urlEncodedForm } from '../../workloads/olio/driver/forms.ts';
import type { Request } from '../../workloads/olio/driver/http-client.ts';
import { playOlio } from '../../workloads/olio/olio.ts';
import { PORTS } from '../../workloads/olio/ports.ts';
import { startLoopbackGuest } from './loopback-guest.ts';

/**
 * Lets the test, which is outside the guest's network, reach Apache through a socket file. `stream.pipeline` would not
 * do: when Apache closes, it destroys the outer socket with the end of the reply still unsent.
 */
const RELAY = `net.createServer((outer) => {
  const inner = net.connect(${PORTS.web}, '127.0.0.1').on('error', () => outer.end());
  outer.on('error', () => inner.destroy()).pipe(inner).pipe(outer);
}).listen('/work/relay', () => console.log('listening'))`;

export function login(id: number, password = String(id)) {
  return urlEncodedForm('/login.php', { user_name: userName(id), password, submit: 'Login' });
}

/** All of Olio's tiers in one guest. The driver is held back, so the site is quiet until `drive`. */
export async function startOlioSite(changes: object) {
  const loopback = await startLoopbackGuest('site');
  const { guest, context } = loopback;
  const settings = olioWorkloadSchema.parse({
    kind: 'olio',
    ...Object.fromEntries(OLIO_TIERS.map((tier) => [tier, 'site'])),
    ...{ users: 5, stagger: '0s', rampUp: '0s', steady: '3s', rampDown: '0s', meanDelay: '100ms' },
    ...changes,
  });
  const released = deferred();
  const waitFor = <T>(key: string) =>
    (key === 'ready/web' ? released.promise : Promise.resolve()).then(() =>
      context.waitFor<T>(key),
    );
  const playing = playOlio(settings, guest, { ...context, waitFor });
  const inWorkDir = (...path: string[]) => join(guest.workDir, ...path);

  async function connect() {
    await Promise.race([playing, context.waitFor('ready/web')]);
    await once(guest.spawn([process.execPath, '-e', RELAY]).stdout, 'data');
    return createConnection({ socketPath: inWorkDir('../tmp/database/socket'), database: 'olio' });
  }
  const database = await connect().catch(async (error) => {
    await loopback.close();
    throw error;
  });

  /** Gives the response as soon as it has begun. */
  async function open({ path, headers, body }: Request, session = {}, agent?: Agent) {
    const options = { socketPath: inWorkDir('relay'), path, method: body ? 'POST' : 'GET' };
    const outgoing = request({
      ...options,
      agent: agent ?? false,
      headers: { ...headers, ...session },
    });
    return (await once(outgoing.end(body), 'response'))[0] as IncomingMessage;
  }

  async function send(...args: Parameters<typeof open>) {
    const response = await open(...args);
    const content = await buffer(response);
    return {
      status: response.statusCode,
      headers: response.headers,
      content,
      text: content.toString(),
    };
  }

  async function select(sql: string) {
    return (await database.query<RowDataPacket[]>(sql))[0];
  }

  async function logIn(id: number) {
    return { Cookie: (await send(login(id))).headers['set-cookie']![0]!.split(';')[0]! };
  }

  async function drive() {
    released.resolve();
    await playing;
    return loopback.findings.find((findings) => findings.olio)!;
  }

  async function close() {
    database.destroy();
    await loopback.close();
  }
  return { ...loopback, database, inWorkDir, open, send, select, logIn, drive, close };
}
export type OlioSite = Awaited<ReturnType<typeof startOlioSite>>;
