import { TODAY } from '../data/calendar.ts';
import type { Address } from '../data/records.ts';
import type { Backends } from './backends.ts';

/* Olio's reads, one statement each. Their number matters: each is a round trip between guests. */

export interface EventSummary {
  socialeventid: number;
  title: string;
  summary: string;
  imagethumburl: string;
  eventtimestamp: string;
  submitterUserName: string;
}

export interface EventRecord extends EventSummary, Address {
  description: string;
  telephone: string;
  literatureurl: string;
}

export interface PersonSummary {
  username: string;
  firstname: string;
  lastname: string;
  imagethumburl: string;
}

export interface PersonRecord extends PersonSummary, Address {
  email: string;
  telephone: string;
  summary: string;
}

export interface Tag {
  tag: string;
  refcount: number;
}

export interface Comment {
  username: string;
  comments: string;
  ratings: number;
  created_at: string;
}

const EVENT_SUMMARY =
  'e.socialeventid, title, summary, imagethumburl, eventtimestamp, submitterUserName';
const PERSON_SUMMARY = 'username, firstname, lastname, imagethumburl';

export async function selectNumber(
  db: Backends,
  sql: string,
  ...values: (string | number)[]
): Promise<number> {
  const [row] = await db.select<Record<string, number>>(sql, ...values);
  return Object.values(row ?? {})[0] ?? 0;
}

export function countFutureEvents(db: Backends): Promise<number> {
  return selectNumber(db, 'SELECT COUNT(*) FROM SOCIALEVENT WHERE eventdate >= ?', TODAY);
}

export function soonestEvents(db: Backends): Promise<EventSummary[]> {
  return db.select(
    `SELECT ${EVENT_SUMMARY} FROM SOCIALEVENT e WHERE eventdate >= ? ORDER BY eventdate LIMIT 10`,
    TODAY,
  );
}

export function popularTags(db: Backends): Promise<Tag[]> {
  return db.select('SELECT tag, refcount FROM SOCIALEVENTTAG ORDER BY refcount DESC, tag LIMIT 50');
}

export function nextEventsOf(db: Backends, userName: string): Promise<EventSummary[]> {
  const sql = `SELECT ${EVENT_SUMMARY} FROM PERSON_SOCIALEVENT JOIN SOCIALEVENT e USING (socialeventid)
    WHERE username = ? AND eventdate >= ? ORDER BY eventdate LIMIT 3`;
  return db.select(sql, userName, TODAY);
}

export async function checkPassword(
  db: Backends,
  userName: string,
  password: string,
): Promise<string | undefined> {
  const sql = 'SELECT username FROM PERSON WHERE username = ? AND password = ?';
  return (await db.select<{ username: string }>(sql, userName, password))[0]?.username;
}

export function countFriendRequests(db: Backends, userName: string): Promise<number> {
  const sql = 'SELECT COUNT(*) FROM PERSON_PERSON WHERE Person_username = ? AND is_accepted = 0';
  return selectNumber(db, sql, userName);
}

export function countTagUses(db: Backends, tag: string): Promise<number> {
  return selectNumber(db, 'SELECT refcount FROM SOCIALEVENTTAG WHERE tag = ?', tag);
}

export function eventIdsTagged(db: Backends, tag: string): Promise<{ socialeventid: number }[]> {
  const sql = `SELECT socialeventid FROM SOCIALEVENTTAG JOIN SOCIALEVENTTAG_SOCIALEVENT USING (socialeventtagid)
    WHERE tag = ? LIMIT 10`;
  return db.select(sql, tag);
}

export function eventSummary(db: Backends, eventId: number): Promise<EventSummary[]> {
  return db.select(`SELECT ${EVENT_SUMMARY} FROM SOCIALEVENT e WHERE socialeventid = ?`, eventId);
}

export function tagsOfEvent(db: Backends, eventId: number): Promise<Tag[]> {
  const sql = `SELECT tag, refcount FROM SOCIALEVENTTAG_SOCIALEVENT JOIN SOCIALEVENTTAG USING (socialeventtagid)
    WHERE socialeventid = ? ORDER BY tag`;
  return db.select(sql, eventId);
}

export function countAttendees(db: Backends, eventId: number): Promise<number> {
  const sql = 'SELECT COUNT(*) FROM PERSON_SOCIALEVENT WHERE socialeventid = ?';
  return selectNumber(db, sql, eventId);
}

export function eventRecord(db: Backends, eventId: number): Promise<EventRecord[]> {
  const sql =
    'SELECT * FROM SOCIALEVENT JOIN ADDRESS ON addressid = ADDRESS_addressid ' +
    'WHERE socialeventid = ?';
  return db.select(sql, eventId);
}

export async function someAttendees(db: Backends, eventId: number): Promise<string[]> {
  const sql = 'SELECT username FROM PERSON_SOCIALEVENT WHERE socialeventid = ? LIMIT 20';
  return (await db.select<{ username: string }>(sql, eventId)).map(({ username }) => username);
}

export function commentsOn(db: Backends, eventId: number): Promise<Comment[]> {
  const sql = 'SELECT * FROM COMMENTS_RATING WHERE socialeventid = ? ORDER BY commentid';
  return db.select(sql, eventId);
}

/** The people on a person's list: friends if accepted, or else requests to that person. */
export function listedBy(
  db: Backends,
  userName: string,
  state: 'accepted' | 'pending',
): Promise<PersonSummary[]> {
  const sql = `SELECT ${PERSON_SUMMARY} FROM PERSON_PERSON JOIN PERSON ON username = friends_username
    WHERE Person_username = ? AND is_accepted = ?`;
  return db.select(sql, userName, Number(state === 'accepted'));
}

export function askedBy(db: Backends, userName: string): Promise<PersonSummary[]> {
  const sql = `SELECT ${PERSON_SUMMARY} FROM PERSON_PERSON JOIN PERSON ON username = Person_username
    WHERE friends_username = ? AND is_accepted = 0`;
  return db.select(sql, userName);
}

export function eventsPostedBy(db: Backends, userName: string): Promise<EventSummary[]> {
  const sql = `SELECT ${EVENT_SUMMARY} FROM SOCIALEVENT e
    WHERE submitterUserName = ? AND eventdate >= ? ORDER BY eventdate LIMIT 10`;
  return db.select(sql, userName, TODAY);
}

export function personRecord(db: Backends, userName: string): Promise<PersonRecord[]> {
  const sql =
    'SELECT * FROM PERSON JOIN ADDRESS ON addressid = ADDRESS_addressid WHERE username = ?';
  return db.select(sql, userName);
}
