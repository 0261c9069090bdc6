import type { Address } from '../../data/records.ts';
import { type Html, html } from '../../html.ts';
import type {
  Comment,
  EventRecord,
  EventSummary,
  PersonRecord,
  PersonSummary,
  Tag,
} from '../queries.ts';
import { BYTES, eventLink, list, personLink, sized } from './parts.ts';

const FRIENDS_SHOWN = 6;

/** Olio's driver reads this URL without decoding entities, hence the bare ampersand. */
function fileUrl(name: string): Html {
  return html`fileService.php?cache=false&file=${encodeURIComponent(name)}`;
}

/** A new record has no file name until its upload is stored. */
function thumbnail(name: string, description: string): Html {
  return name ? html`<img src="${fileUrl(name)}" alt="${description}" />` : html``;
}

function tagLink({ tag, refcount }: Tag): Html {
  return html`<a href="taggedEvents.php?tag=${encodeURIComponent(tag)}&amp;count=${refcount}">${tag}</a> `;
}

function postalAddress({ street1, street2, city, state, zip, country }: Address): Html {
  return html`<address>${street1} ${street2}<br />${city}, ${state} ${zip}<br />${country}</address>`;
}

function eventRow(event: EventSummary): Html {
  const row = html`<article>${thumbnail(event.imagethumburl, event.title)}<h3>${eventLink(event)}</h3>
<p><time>${event.eventtimestamp}</time>, posted by ${personLink(event.submitterUserName)}</p>
<p>${event.summary}</p></article>`;
  return sized(BYTES.eventRow, row);
}

export function homeContent(futureEvents: number, soonest: EventSummary[], tags: Tag[]): Html {
  const content = html`<h1 id="home">${futureEvents} events ahead</h1>${soonest.map(eventRow)}
<h2>Popular tags</h2><p>${tags.map(tagLink)}</p>`;
  return sized(BYTES.homeContent, content);
}

export function tagContent(tag: string, uses: number, events: EventSummary[]): Html {
  const heading = html`<h1 id="tag-${tag}">Events tagged ${tag}</h1><p>${uses} in all</p>`;
  return html`${sized(BYTES.tagContent, heading)}${events.map(eventRow)}`;
}

export function attendeeList(userNames: string[]): Html {
  const content = html`<div id="attendees">${list(userNames.map(personLink))}</div>`;
  return sized(BYTES.attendeeList, content);
}

function commentBlock({ username, created_at, ratings, comments }: Comment): Html {
  const block = html`<blockquote><p>${personLink(username)} gave ${ratings} of 5 on <time>${created_at}</time></p>
<p>${comments}</p></blockquote>`;
  return sized(BYTES.commentWithoutText + comments.length, block);
}

export interface EventPage {
  event: EventRecord;
  tags: Tag[];
  attendeeCount: number;
  attendees: string[];
  comments: Comment[];
}

export function eventContent({ event, tags, attendeeCount, attendees, comments }: EventPage): Html {
  const details = html`<h1 id="event-${event.socialeventid}">${event.title}</h1>
${thumbnail(event.imagethumburl, event.title)}<p><time>${event.eventtimestamp}</time></p>${postalAddress(event)}
<p>Telephone: ${event.telephone}</p><p>${event.description}</p>
<p><a href="${fileUrl(event.literatureurl)}">Leaflet</a></p><p>Tags: ${tags.map(tagLink)}</p>
<h2>Attendees: ${attendeeCount}</h2>${attendeeList(attendees)}
<p><a href="addAttendee.php?id=${event.socialeventid}">Attend</a></p><h2>Comments</h2>`;
  return html`${sized(BYTES.eventContent, details)}${comments.map(commentBlock)}`;
}

export interface PersonPage {
  person: PersonRecord;
  friends: PersonSummary[];
  requestsIn: PersonSummary[];
  requestsOut: PersonSummary[];
  events: EventSummary[];
}

export function personContent(page: PersonPage): Html {
  const { person, friends, requestsIn, requestsOut, events } = page;
  const named = ({ username }: PersonSummary): Html => personLink(username);
  const pictured = (friend: PersonSummary): Html =>
    html`${thumbnail(friend.imagethumburl, friend.firstname)} ${named(friend)}`;
  const content = html`<h1 id="person-${person.username}">${person.firstname} ${person.lastname}</h1>
${thumbnail(person.imagethumburl, person.firstname)}${postalAddress(person)}
<p>${person.email}, ${person.telephone}</p><p>${person.summary}</p>
<h2>Friends</h2>${list(friends.slice(0, FRIENDS_SHOWN).map(pictured))}
<h2>Requests received</h2>${list(requestsIn.map(named))}<h2>Requests sent</h2>${list(requestsOut.map(named))}
<h2>Events posted</h2>${list(events.map(eventLink))}`;
  return sized(BYTES.personContent, content);
}
