import { once } from 'node:events';
import { Agent } from 'node:http';
import { text as textOf } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { readServerTiming } from '../../workloads/olio/server-timing.ts';
import { type OlioSite, startOlioSite } from '../support/olio-site.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const HOME = { path: '/index.php' };

describeOnRealKernel("Olio with the original's traffic", () => {
  let site: OlioSite;
  beforeAll(async () => {
    site = await startOlioSite({
      ...{ pages: 'streamed', databasePing: true, nfsCalls: 'separate', nfsInFlight: 2 },
      ...{
        maxClients: 3,
        keepAlive: '1min',
        users: 3,
        start: 'warm',
        counting: 'ends',
        steady: '1s',
      },
    });
  });
  afterAll(() => site?.close());

  async function callsOf(path: string, session = {}) {
    const { headers, text } = await site.send({ path }, session);
    const waits = readServerTiming(`${headers['server-timing']} ${text}`);
    return Object.fromEntries(waits.map(({ service, calls }) => [service, calls]));
  }

  it('pings the database once for a page and once for its sidebar, as MariaDB counts too', async () => {
    const pings = async () =>
      Number((await site.select("SHOW GLOBAL STATUS LIKE 'Com_admin_commands'"))[0]!.Value);
    const member = await site.logIn(7);
    const before = await pings();
    expect(await callsOf('/events.php?socialEventID=5')).toEqual({ database: 6 });
    expect(await callsOf('/events.php?socialEventID=5', member)).toEqual({ database: 8 });
    expect(await callsOf('/addEvent.php')).toEqual({});
    expect((await pings()) - before).toBe(3);
  });

  it('takes three NFS calls for a thumbnail, and then one', async () => {
    const path = '/fileService.php?file=p3t.jpg';
    expect([await callsOf(path), await callsOf(path)]).toEqual([{ files: 3 }, { files: 1 }]);
  });

  it("sends a page's content while its sidebar still waits for the database", async () => {
    const member = await site.logIn(7);
    await site.select('LOCK TABLES SOCIALEVENT WRITE');
    const response = await site.open(HOME, member);
    await once(response, 'readable');
    expect(response.complete).toBe(false);
    await site.select('UNLOCK TABLES');
    expect(await textOf(response)).toMatch(/<main>.*Your next events.*<\/html>/s);
  });

  it('lets idle connections hold all of maxClients, so that the next waits for one to close', async () => {
    const agents = Array.from({ length: 3 }, () => new Agent({ keepAlive: true }));
    for (const agent of agents) await site.send(HOME, {}, agent);
    const fourth = site.send(HOME);
    expect(await Promise.race([fourth, sleep(300, 'waits')])).toBe('waits');
    for (const agent of agents) agent.destroy();
    expect((await fourth).status).toBe(200);
  });

  it('serves users who start warm without a failure', async () => {
    const { olio, observations } = await site.drive();
    expect(olio!.failures).toEqual([]);
    expect(Math.max(...observations!.databaseCallsPerOp!.values)).toBeGreaterThan(0);
  });
});
