import { padText } from '../../data/padding.ts';
import { Html, html } from '../../html.ts';
import type { EventSummary } from '../queries.ts';

/** Mean sizes of Olio's pages and their parts, in bytes, as estimated from its templates. */
export const BYTES = {
  frameStart: 8500,
  frameEnd: 1500,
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

export function eventLink({ socialeventid, title }: EventSummary): Html {
  return html`<a href="events.php?socialEventID=${socialeventid}">${title}</a>`;
}

export function personLink(userName: string): Html {
  return html`<a href="users.php?username=${encodeURIComponent(userName)}">${userName}</a>`;
}

export function list(items: Html[]): Html {
  return html`<ul>${items.map((item) => html`<li>${item}</li>`)}</ul>`;
}
