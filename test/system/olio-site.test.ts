import { readFileSync, rmSync, truncateSync } from 'node:fs';
import sharp from 'sharp';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { olioWorkloadSchema } from '../../protocol/spec/workloads/olio.ts';
import { makeOriginal } from '../../workloads/olio/data/originals.ts';
import { pathOf } from '../../workloads/olio/data/stored-files.ts';
import { userName } from '../../workloads/olio/data/user-name.ts';
import { eventsIn, imagesIn } from '../../workloads/olio/driver/browser.ts';
import { multipartForm } from '../../workloads/olio/driver/forms.ts';
import type { Request } from '../../workloads/olio/driver/http-client.ts';
import { playOlio } from '../../workloads/olio/olio.ts';
import { PORTS } from '../../workloads/olio/ports.ts';
import { startLoopbackGuest } from '../support/loopback-guest.ts';
import { login, type OlioSite, startOlioSite } from '../support/olio-site.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const HOSTILE = `<b>"x'); --\\`;
const ESCAPED = '&#60;b&#62;&#34;x&#39;); --\\';
const ADDRESS = {
  street1: HOSTILE,
  street2: '',
  city: 'Zürich',
  state: 'ZH',
  zip: '8001',
  country: 'CH',
};

describeOnRealKernel('the Olio application, on its real servers', () => {
  let site: OlioSite;
  let member: Record<string, string>;
  let picture: { fileName: string; type: string; content: Buffer };

  const stored = (name: string) => site.inWorkDir('filestore', ...pathOf(name)!);
  const send = (outgoing: Request, session = {}) => site.send(outgoing, session);
  const select = (sql: string) => site.select(sql);

  async function statementsOf(outgoing: Request, session = {}) {
    const count = async () =>
      Number((await select("SHOW GLOBAL STATUS LIKE 'Questions'"))[0]!.Value);
    const before = await count();
    expect((await send(outgoing, session)).status).toBeLessThan(400);
    return (await count()) - before - 1;
  }

  function newPerson(name: string, changes = {}) {
    return multipartForm('/addPersonResult.php', {
      ...{
        add_user_name: name,
        psword: 'p',
        passwordx: 'p',
        first_name: HOSTILE,
        last_name: 'L',
        email: 'e',
      },
      ...{
        ...ADDRESS,
        telephone: '1',
        timezone: 'PST',
        user_image: picture,
        summary: HOSTILE,
        ...changes,
      },
    });
  }

  beforeAll(async () => {
    site = await startOlioSite({ keepAlive: '0s' });
    member = await site.logIn(7);
    picture = { fileName: 'a.jpg', type: 'image/jpeg', content: await makeOriginal('persons') };
  });

  afterAll(() => site?.close());

  it("asks the database as often as Olio's pages do", async () => {
    const popular = `/taggedEvents.php?tag=${userName(1)}`;
    const expected = {
      '/index.php': 0,
      '/addEvent.php': 0,
      '/events.php?socialEventID=5': 5,
      [`/users.php?username=${userName(9)}`]: 5,
      [`${popular}&count=120`]: 11,
      [popular]: 12,
    };
    for (const [path, statements] of Object.entries(expected)) {
      expect([await statementsOf({ path }), await statementsOf({ path }, member)], path).toEqual([
        statements,
        statements + 1,
      ]);
    }
    expect(await statementsOf(login(8))).toBe(2);
    expect(await statementsOf({ path: '/fileService.php?cache=false&file=e1t.jpg' }, member)).toBe(
      0,
    );
  });

  it("has Olio's page sizes, and the markup that its driver parses", async () => {
    const kilobytes = async (path: string) =>
      Math.round((await send({ path })).content.length / 1000);
    const paths = [
      '/index.php',
      `/users.php?username=${userName(9)}`,
      '/addEvent.php',
      '/addPerson.php',
    ];
    expect(await Promise.all(paths.map(kilobytes))).toEqual([32, 17, 28, 33]);
    expect(await kilobytes('/taggedEvents.php?tag=unused')).toBe(11);
    const { text } = await send({ path: '/index.php' });
    expect([imagesIn(text).length, eventsIn(text).length]).toEqual([10, 10]);
    expect(imagesIn(text)[0]).toMatch(/^fileService\.php\?cache=false&file=e\d+t\.jpg$/);
  });

  it('logs in only with the right password, until the logout', async () => {
    expect((await send(login(3, "' OR ''='"))).headers['set-cookie']).toBeUndefined();
    const session = await site.logIn(3);
    expect((await send({ path: '/index.php' }, session)).text).not.toContain('Username');
    await send({ path: '/logout.php' }, session);
    expect((await send({ path: '/index.php' }, session)).text).toContain('Username');
  });

  it('serves the home page from memcached, and rebuilds it after the reply once it is stale', async () => {
    const showsChange = async (session = {}) =>
      (await send({ path: '/index.php' }, session)).text.split(/<\/?main>/)[1]!.includes('Changed');
    await select("UPDATE SOCIALEVENT SET title = 'Changed'");
    expect(await showsChange()).toBe(false);
    const lapse = `net.connect(${PORTS.cache}, '127.0.0.1').end('delete HomeUpdateSema\\r\\n').resume()`;
    await site.guest.spawn([process.execPath, '-e', lapse]).exited;
    expect([await showsChange(member), await showsChange(member), await showsChange()]).toEqual([
      false,
      false,
      false,
    ]);
    await expect.poll(showsChange, { timeout: 10_000 }).toBe(true);
    expect(await showsChange(member)).toBe(true);
  });

  it("stores a new person's picture over NFS, and keeps what was typed as text", async () => {
    const { headers } = await send(newPerson(HOSTILE));
    const { text } = await send({ path: `/${headers.location}` });
    expect(text).toContain(`<address>${ESCAPED} <br />Zürich`);
    expect(text).not.toContain('<b>');
    expect(await select('SELECT username, summary FROM PERSON WHERE userid = 2501')).toEqual([
      { username: HOSTILE, summary: HOSTILE },
    ]);
    expect(readFileSync(stored('P2501.jpg')).equals(picture.content)).toBe(true);
    expect(
      (await send({ path: '/fileService.php?file=P2501.jpg' })).content.equals(picture.content),
    ).toBe(true);
    const thumbnail = await send({ path: `/${imagesIn(text)[0]}` });
    expect(await sharp(thumbnail.content).metadata()).toMatchObject({ width: 112, height: 120 });
  });

  it('adds an event with its tags and attendees', async () => {
    const uses = async () =>
      (await select('SELECT refcount FROM SOCIALEVENTTAG WHERE socialeventtagid = 1'))[0]!.refcount;
    const usesBefore = await uses();
    const form = multipartForm('/addEventResult.php', {
      ...{ title: HOSTILE, description: 'D', telephone: '1', timezone: 'PST', ...ADDRESS },
      ...{
        year: '2012',
        month: '1',
        day: '2',
        hour: '9',
        minute: '0',
        tags: `${userName(1)} new <i> new`,
      },
      ...{ upload_image: picture, upload_literature: { ...picture, content: Buffer.from('%PDF') } },
    });
    expect((await send(form)).status).toBe(403);
    expect((await send(form, member)).headers.location).toBe('events.php?socialEventID=1867');
    expect(await uses()).toBe(usesBefore + 1);
    expect((await send({ path: '/taggedEvents.php?tag=%3Ci%3E' })).text).toContain(
      `1867">${ESCAPED}</a>`,
    );
    const other = await site.logIn(4);
    for (const session of [other, other]) await send({ path: '/addAttendee.php?id=1867' }, session);
    expect((await send({ path: '/events.php?socialEventID=1867' })).text).toContain(
      'Attendees: 2<',
    );
    expect(readFileSync(stored('E1867L.pdf'), 'utf8')).toBe('%PDF');
  });

  it('refuses bad requests with the reason, and keeps nothing of them', async () => {
    const addresses = () => select('SELECT COUNT(*) FROM ADDRESS');
    const before = await addresses();
    const cutShort = newPerson('cut');
    const cases: [Request, number, string][] = [
      [
        { path: '/events.php?socialEventID=1%20OR%201' },
        400,
        'socialEventID is not a whole number',
      ],
      [{ path: '/events.php?socialEventID=999999' }, 404, 'no such event'],
      [{ path: '/users.php' }, 400, 'username is missing'],
      [{ path: '/fileService.php?file=../../etc/passwd' }, 404, 'no such file'],
      [{ path: '/fileService.php?file=p99999t.jpg' }, 404, 'no such file'],
      [newPerson(userName(1)), 409, 'Duplicate entry'],
      [newPerson('x'.repeat(26)), 400, 'too long'],
      [
        newPerson('n', { user_image: { ...picture, content: Buffer.from('text') } }),
        400,
        'picture cannot be read',
      ],
      [{ ...cutShort, body: cutShort.body!.subarray(0, 5000) }, 400, 'form cannot be read'],
    ];
    for (const [outgoing, status, reason] of cases) {
      const reply = await send(outgoing);
      expect([reply.status, reply.text], outgoing.path).toEqual([
        status,
        expect.stringContaining(reason),
      ]);
    }
    expect(await addresses()).toEqual(before);
    expect(site.logs).toEqual([]);
  });

  it('counts a wrong status and a wrong body as failed operations', async () => {
    rmSync(site.inWorkDir('htdocs', 'images', 'star_on.png'));
    // The thumbnails of all loaded persons are one file.
    truncateSync(stored('p1t.jpg'), 2000);
    const { olio, observations } = await site.drive();
    const reasons = olio!.failures.map(({ reason }) => reason).join('\n');
    expect(reasons).toMatch(/^EventDetail: \/images\/star_on.png: status 404, not (200|304)$/m);
    expect(reasons).toMatch(/^PersonDetail: \/fileService.php: not a whole picture$/m);
    expect(reasons).not.toMatch(/^(HomePage|Login|TagSearch)/m);
    expect(olio!.operations.find(({ operation }) => operation === 'EventDetail')!.count).toBe(0);
    expect(observations!.failedOps!.values[0]).toBeGreaterThan(1);
  });
});

describeOnRealKernel('an Olio tier that dies', () => {
  it('fails the run with the end of its log', async () => {
    const { guest, context, close } = await startLoopbackGuest('web');
    try {
      await Promise.all(
        ['database', 'cache', 'files'].map((tier) => context.post(`ready/${tier}`)),
      );
      const settings = olioWorkloadSchema.parse({
        kind: 'olio',
        users: 1,
        database: 'localhost',
        cache: 'localhost',
      });
      await expect(playOlio(settings, guest, context)).rejects.toThrow(
        /the Olio application on web ended with code 1; its log ends:\n[\s\S]*ECONNREFUSED/,
      );
    } finally {
      await close();
    }
  });
});
