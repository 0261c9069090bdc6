import { padText } from '../../data/padding.ts';
import type { Address } from '../../data/records.ts';
import { Html, html } from '../../html.ts';
import type { EventSummary, Tag } from '../queries.ts';

/** Mean sizes of Olio's pages and their parts, in bytes, as estimated from its templates. */
export const BYTES = {
  frame: 10_000,
  homeContent: 22_000,
  tagContent: 1000,
  eventRow: 1450,
  eventContent: 7000,
  commentWithoutText: 565,
  personContent: 7000,
  addEventContent: 18_000,
  addPersonContent: 23_000,
  attendeeList: 1300,
} as const;

const COMMENT_MARKS_BYTES = '<!---->'.length;

/** Pads our leaner markup to Olio's size with a comment, so that a page takes as many segments. */
export function sized(bytes: number, content: Html): Html {
  if (Buffer.byteLength(content.markup) + COMMENT_MARKS_BYTES > bytes) return content;
  return new Html(padText(content.markup, bytes, '<!--', '-->').toString());
}

/** Olio's driver reads this URL without decoding entities, hence the bare ampersand. */
export function fileUrl(name: string): Html {
  return html`fileService.php?cache=false&file=${encodeURIComponent(name)}`;
}

/** A new record has no file name until its upload is stored. */
export function thumbnail(name: string, description: string): Html {
  return name ? html`<img src="${fileUrl(name)}" alt="${description}" />` : html``;
}

export function eventLink({ socialeventid, title }: EventSummary): Html {
  return html`<a href="events.php?socialEventID=${socialeventid}">${title}</a>`;
}

export function personLink(userName: string): Html {
  return html`<a href="users.php?username=${encodeURIComponent(userName)}">${userName}</a>`;
}

export function tagLink({ tag, refcount }: Tag): Html {
  return html`<a href="taggedEvents.php?tag=${encodeURIComponent(tag)}&amp;count=${refcount}">${tag}</a> `;
}

export function list(items: Html[]): Html {
  return html`<ul>${items.map((item) => html`<li>${item}</li>`)}</ul>`;
}

export function postalAddress({ street1, street2, city, state, zip, country }: Address): Html {
  return html`<address>${street1} ${street2}<br />${city}, ${state} ${zip}<br />${country}</address>`;
}

export function eventRow(event: EventSummary): Html {
  const row = html`<article>${thumbnail(event.imagethumburl, event.title)}<h3>${eventLink(event)}</h3>
<p><time>${event.eventtimestamp}</time>, posted by ${personLink(event.submitterUserName)}</p>
<p>${event.summary}</p></article>`;
  return sized(BYTES.eventRow, row);
}
