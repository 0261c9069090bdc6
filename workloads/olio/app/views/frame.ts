import { dateFromToday } from '../../data/calendar.ts';
import { PAGE_STATICS, type PageKind } from '../../data/static-files.ts';
import { type Html, html } from '../../html.ts';
import type { EventSummary } from '../queries.ts';
import type { SiteSession } from '../sessions.ts';
import { BYTES, eventLink, list, personLink, sized } from './parts.ts';

export interface Member {
  session: SiteSession;
  nextEvents: EventSummary[];
}

/** Olio's driver takes the word "Username" anywhere in a page to mean that nobody is logged in. */
const LOGIN_FORM = html`<form method="post" action="login.php">
<label>Username <input name="user_name" /></label><label>Password <input name="password" type="password" /></label>
<input type="submit" name="submit" value="Login" /> <a href="addPerson.php">Sign up</a></form>`;

function week(firstDay: number): Html {
  const days = Array.from(
    { length: 7 },
    (_, day) => html`<td>${dateFromToday(firstDay + day).slice(-2)}</td>`,
  );
  return html`<tr>${days}</tr>`;
}

const CALENDAR = html`<table><caption>The next five weeks</caption>${[0, 7, 14, 21, 28].map(week)}</table>`;

function assetTags(kind: PageKind): Html[] {
  return PAGE_STATICS[kind].map(({ path }) => {
    if (path.endsWith('.js')) return html`<script src="${path}"></script>`;
    return html`<link rel="${path.endsWith('.css') ? 'stylesheet' : 'prefetch'}" href="${path}" />`;
  });
}

function memberPanel({ session, nextEvents }: Member): Html {
  return html`<p id="member">Logged in as ${personLink(session.userName)}. <a href="logout.php">Log out</a></p>
<p>Friend requests: ${session.friendRequests}</p><h2>Your next events</h2>${list(nextEvents.map(eventLink))}`;
}

/** A page up to its sidebar. Olio has written as much when it makes the sidebar's query. */
export function frameStart(kind: PageKind, content: Html): string {
  const top = html`<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8" /><title>Social events</title>${assetTags(kind)}</head>
<body><header><nav><a href="index.php">Home</a><a href="addEvent.php">Add an event</a></nav>
<form method="post" action="taggedEvents.php"><label>Tag <input name="tag" /></label>
<input type="submit" name="tagsearchsubmit" value="Search Tags" /></form></header>`;
  return html`${sized(BYTES.frameStart, top)}<main>${content}</main>`.markup;
}

export function frameEnd(member: Member | undefined): string {
  const sidebar = html`<aside>${member ? memberPanel(member) : LOGIN_FORM}${CALENDAR}</aside>`;
  return html`${sized(BYTES.frameEnd, sidebar)}</body></html>`.markup;
}
