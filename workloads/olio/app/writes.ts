import sharp from 'sharp';
import { ADDRESS_FIELDS, type Address } from '../data/records.ts';
import type { TableName } from '../data/schema.ts';
import { type FileKindName, uploadedName } from '../data/stored-files.ts';
import { geocode } from '../geocoder.ts';
import type { Backends, SqlValue } from './backends.ts';
import { type Form, HttpError, htmlReply, type Reply, redirect } from './http.ts';
import { selectNumber, someAttendees } from './queries.ts';
import { attendeeList } from './views/contents.ts';
import type { Visit } from './visit.ts';

const THUMBNAIL_PIXELS = 120;
const SUMMARY_LENGTH = 90;

// One thread, as a guest's threads all wake at each turn. No cache, as Olio decodes each upload.
sharp.concurrency(1);
sharp.cache(false);

type Columns = Record<string, SqlValue>;

function memberName({ session }: Visit): string {
  if (!session) throw new HttpError(403, 'log in first');
  return session.userName;
}

async function makeThumbnail(picture: Buffer): Promise<Buffer> {
  try {
    return await sharp(picture)
      .resize(THUMBNAIL_PIXELS, THUMBNAIL_PIXELS, { fit: 'inside' })
      .jpeg()
      .toBuffer();
  } catch {
    throw new HttpError(400, 'the picture cannot be read');
  }
}

async function insert(db: Backends, table: TableName, columns: Columns): Promise<void> {
  const marks = Object.keys(columns).map(() => '?');
  const sql = `INSERT INTO ${table} (${Object.keys(columns)}) VALUES (${marks})`;
  await db.change(sql, ...Object.values(columns));
}

/** The insert's reply already has the id, but Olio asks for it with a query of its own. */
async function insertForId(db: Backends, table: TableName, columns: Columns): Promise<number> {
  await insert(db, table, columns);
  return selectNumber(db, 'SELECT LAST_INSERT_ID()');
}

async function locatedAddress({ form, geocoderHost, backends }: Visit): Promise<Columns> {
  const address = Object.fromEntries(
    ADDRESS_FIELDS.map((field) => [field, form.text(field)]),
  ) as Address;
  const [latitude, longitude] = await backends.stopwatch.time('geocoder', () =>
    geocode(geocoderHost, address),
  );
  return { ...address, latitude, longitude };
}

/** Gives the name under which the upload is stored. */
async function store(visit: Visit, kind: FileKindName, id: number, file: Buffer): Promise<string> {
  const name = uploadedName(kind, id);
  const { files, backends } = visit;
  await backends.stopwatch.timeCalls('files', (onCall) => files.write(name, file, onCall));
  return name;
}

export async function addAttendee(visit: Visit): Promise<Reply> {
  const { form, backends: db } = visit;
  const attendance = [memberName(visit), form.integer('id')] as const;
  const attendees = await db.transaction(async () => {
    const sql = 'SELECT COUNT(*) FROM PERSON_SOCIALEVENT WHERE username = ? AND socialeventid = ?';
    if ((await selectNumber(db, sql, ...attendance)) === 0) {
      await db.change('INSERT IGNORE INTO PERSON_SOCIALEVENT VALUES (?, ?)', ...attendance);
    }
    return someAttendees(db, attendance[1]);
  });
  return htmlReply(attendeeList(attendees).markup);
}

export async function addPerson(visit: Visit): Promise<Reply> {
  const { form, backends: db } = visit;
  if (form.text('psword') !== form.text('passwordx'))
    throw new HttpError(400, 'the two passwords differ');
  const person = {
    username: form.text('add_user_name'),
    password: form.text('psword'),
    firstname: form.text('first_name'),
    lastname: form.text('last_name'),
    email: form.text('email'),
    telephone: form.text('telephone'),
    timezone: form.text('timezone'),
    summary: form.text('summary'),
  };
  const picture = form.file('user_image');
  const thumbnail = await makeThumbnail(picture);
  const address = await locatedAddress(visit);
  const id = await db.transaction(async () => {
    const addressId = await insertForId(db, 'ADDRESS', address);
    return insertForId(db, 'PERSON', { ...person, ADDRESS_addressid: addressId });
  });
  const pictureName = await store(visit, 'persons', id, picture);
  const thumbnailName = await store(visit, 'personThumbs', id, thumbnail);
  const sql = 'UPDATE PERSON SET imageurl = ?, imagethumburl = ? WHERE userid = ?';
  await db.change(sql, pictureName, thumbnailName, id);
  return redirect(`users.php?username=${encodeURIComponent(person.username)}`);
}

async function linkTag(db: Backends, tag: string, eventId: number): Promise<void> {
  const countSql = 'UPDATE SOCIALEVENTTAG SET refcount = refcount + 1 WHERE tag = ?';
  const { affectedRows } = await db.change(countSql, tag);
  if (affectedRows === 0) await insert(db, 'SOCIALEVENTTAG', { tag, refcount: 1 });
  const idSql = 'SELECT socialeventtagid FROM SOCIALEVENTTAG WHERE tag = ?';
  const link = { socialeventtagid: await selectNumber(db, idSql, tag), socialeventid: eventId };
  await insert(db, 'SOCIALEVENTTAG_SOCIALEVENT', link);
}

function eventColumns(form: Form): Columns {
  const twoDigits = (field: string): string => String(form.integer(field)).padStart(2, '0');
  const eventdate = `${form.integer('year')}-${twoDigits('month')}-${twoDigits('day')}`;
  return {
    title: form.text('title'),
    summary: form.text('description').slice(0, SUMMARY_LENGTH),
    description: form.text('description'),
    telephone: form.text('telephone'),
    timezone: form.text('timezone'),
    eventdate,
    eventtimestamp: `${eventdate} ${twoDigits('hour')}:${twoDigits('minute')}:00`,
  };
}

export async function addEvent(visit: Visit): Promise<Reply> {
  const { form, backends: db } = visit;
  const submitter = memberName(visit);
  const event = { ...eventColumns(form), submitterUserName: submitter };
  // Sorted, so that two transactions lock their tags in one order and cannot deadlock.
  const tags = [...new Set(form.text('tags').toLowerCase().match(/\S+/g))].sort();
  const picture = form.file('upload_image');
  const leaflet = form.file('upload_literature');
  const thumbnail = await makeThumbnail(picture);
  const address = await locatedAddress(visit);
  const id = await db.transaction(async () => {
    const addressId = await insertForId(db, 'ADDRESS', address);
    const eventId = await insertForId(db, 'SOCIALEVENT', {
      ...event,
      ADDRESS_addressid: addressId,
    });
    for (const tag of tags) await linkTag(db, tag, eventId);
    await insert(db, 'PERSON_SOCIALEVENT', { username: submitter, socialeventid: eventId });
    return eventId;
  });
  const pictureName = await store(visit, 'events', id, picture);
  const thumbnailName = await store(visit, 'eventThumbs', id, thumbnail);
  const leafletName = await store(visit, 'eventLits', id, leaflet);
  const sql =
    'UPDATE SOCIALEVENT SET imageurl = ?, imagethumburl = ?, literatureurl = ? ' +
    'WHERE socialeventid = ?';
  await db.change(sql, pictureName, thumbnailName, leafletName, id);
  return redirect(`events.php?socialEventID=${id}`);
}
