import type { PageKind } from '../data/static-files.ts';
import type { Html } from '../html.ts';
import { HttpError, htmlReply, type Reply, redirect } from './http.ts';
import * as queries from './queries.ts';
import { eventContent, personContent, tagContent } from './views/contents.ts';
import { frameEnd, frameStart } from './views/frame.ts';
import type { Visit } from './visit.ts';

/* The pages that only read. They ask one query after another, as PHP does. */

/** For someone who is logged in, the sidebar costs every page one more query. */
export async function fullPage(
  { session, backends }: Visit,
  kind: PageKind,
  content: Html,
): Promise<Reply> {
  return htmlReply(frameStart(kind, content), async (): Promise<string> => {
    if (!session) return frameEnd(undefined);
    backends.takeAnew();
    const nextEvents = await queries.nextEventsOf(backends, session.userName);
    return frameEnd({ session, nextEvents });
  });
}

export async function logIn({ form, backends, sessions }: Visit): Promise<Reply> {
  const typedName = form.text('user_name');
  const userName = await queries.checkPassword(backends, typedName, form.text('password'));
  if (userName === undefined) return redirect('index.php');
  const cookie = sessions.start(userName, await queries.countFriendRequests(backends, userName));
  return redirect('index.php', { 'Set-Cookie': cookie });
}

export async function logOut({ session, sessions }: Visit): Promise<Reply> {
  if (session) sessions.end(session);
  return redirect('index.php');
}

export async function showTag(visit: Visit): Promise<Reply> {
  const { form, backends } = visit;
  const tag = form.text('tag');
  const uses = form.fields.has('count')
    ? form.integer('count')
    : await queries.countTagUses(backends, tag);
  const events: queries.EventSummary[] = [];
  for (const { socialeventid } of await queries.eventIdsTagged(backends, tag)) {
    events.push(...(await queries.eventSummary(backends, socialeventid)));
  }
  return fullPage(visit, 'list', tagContent(tag, uses, events));
}

export async function showEvent(visit: Visit): Promise<Reply> {
  const { form, backends } = visit;
  const id = form.integer('socialEventID');
  const tags = await queries.tagsOfEvent(backends, id);
  const attendeeCount = await queries.countAttendees(backends, id);
  const [event] = await queries.eventRecord(backends, id);
  if (!event) throw new HttpError(404, 'there is no such event');
  const attendees = await queries.someAttendees(backends, id);
  const comments = await queries.commentsOn(backends, id);
  const content = eventContent({ event, tags, attendeeCount, attendees, comments });
  return fullPage(visit, 'event', content);
}

export async function showPerson(visit: Visit): Promise<Reply> {
  const { form, backends } = visit;
  const userName = form.text('username');
  const friends = await queries.listedBy(backends, userName, 'accepted');
  const requestsIn = await queries.listedBy(backends, userName, 'pending');
  const requestsOut = await queries.askedBy(backends, userName);
  const events = await queries.eventsPostedBy(backends, userName);
  const [person] = await queries.personRecord(backends, userName);
  if (!person) throw new HttpError(404, 'there is no such person');
  const content = personContent({ person, friends, requestsIn, requestsOut, events });
  return fullPage(visit, 'person', content);
}

export async function sendFile({ form, files, backends }: Visit): Promise<Reply> {
  const name = form.text('file');
  const body = await backends.stopwatch.timeCalls('files', (onCall) => files.read(name, onCall));
  if (!body) throw new HttpError(404, 'there is no such file');
  const type = name.endsWith('.pdf') ? 'application/pdf' : 'image/jpeg';
  return { status: 200, headers: { 'Content-Type': type }, body };
}
