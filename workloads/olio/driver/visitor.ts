import type { OlioOperation } from '../../../protocol/spec/workloads/olio.ts';
import type { Dice } from '../data/dice.ts';
import { drawAddress, drawEvent, drawPerson, drawTagIds } from '../data/records.ts';
import { PERSONS_PER_USER, type Scale } from '../data/scale.ts';
import type { PageKind } from '../data/static-files.ts';
import { passwordOf, userName } from '../data/user-name.ts';
import type { Upload, UploadOriginals } from '../uploads.ts';
import { Browser, eventsIn, imagesIn } from './browser.ts';
import { multipartForm, urlEncodedForm } from './forms.ts';
import type { Server } from './http-client.ts';
import { Meter } from './meter.ts';

/** What all of a driver's visitors share. */
export interface Target {
  server: Server;
  scale: Scale;
  revalidate: boolean;
  originals: UploadOriginals;
  onUpload(upload: Upload): void;
}

/** Browser sessions that already hold the static files. */
const WARM_BROWSER_SHARE = 0.6;
/** That a logged-in user attends the event just viewed. */
const ATTEND_CHANCE = 0.1;
const HOME = { path: '/index.php' };
const TO_HOME = /^index\.php$/;
const TO_EVENT = /^events\.php\?socialEventID=(\d+)$/;

const KINDS_OF_PAGE: Record<OlioOperation, PageKind[]> = {
  HomePage: ['list'],
  Login: [],
  TagSearch: ['list'],
  EventDetail: ['event'],
  PersonDetail: ['person'],
  AddPerson: ['form'],
  AddEvent: ['form'],
};

/** One concurrent user, who performs Olio's operations request by request as its driver does. */
export class Visitor {
  private browser: Browser;
  private loggedInAs: string | undefined;
  private selectedEvent: string | undefined;
  private personsAdded = 0;

  constructor(
    private readonly target: Target,
    private readonly index: number,
    private readonly dice: Dice,
  ) {
    this.browser = this.openBrowser();
  }

  perform(operation: OlioOperation, meter: Meter): Promise<void> {
    const steps = {
      HomePage: this.viewHome,
      Login: this.logIn,
      TagSearch: this.searchTag,
      EventDetail: this.viewEvent,
      PersonDetail: this.viewPerson,
      AddPerson: this.addPerson,
      AddEvent: this.addEvent,
    };
    return steps[operation].call(this, meter);
  }

  /** Gets to where `session` would have left the visitor, in at most three requests. */
  async resume(session: OlioOperation[]): Promise<void> {
    const meter = new Meter();
    if (session.includes('Login')) await this.logIn(meter);
    const home = await this.browser.page(meter, HOME, 'home');
    this.selectedEvent = this.dice.pick(eventsIn(home));
    const kinds = session.flatMap((operation) => KINDS_OF_PAGE[operation]);
    this.browser.assumeFetched(kinds, session.includes('HomePage') ? home : '');
    // Under `maxClients`, an open connection would keep a later visitor from starting.
    this.browser.close();
  }

  private openBrowser(): Browser {
    const warm = this.target.revalidate ? 'revalidating' : 'warm';
    return new Browser(this.target.server, this.dice.chance(WARM_BROWSER_SHARE) ? warm : 'cold');
  }

  private async view(
    meter: Meter,
    path: string,
    elementId: string,
    kind: PageKind,
  ): Promise<string> {
    const page = await this.browser.page(meter, { path }, elementId);
    await this.browser.loadStatics(meter, kind);
    await this.browser.loadImages(meter, page);
    return page;
  }

  private async viewHome(meter: Meter): Promise<void> {
    const events = eventsIn(await this.view(meter, HOME.path, 'home', 'list'));
    if (events.length === 0) throw new Error(`${HOME.path}: lists no events`);
    this.selectedEvent = this.dice.pick(events);
  }

  private async logOut(meter: Meter): Promise<void> {
    if (this.loggedInAs === undefined) return;
    await this.browser.redirect(meter, { path: '/logout.php' }, TO_HOME);
    this.loggedInAs = undefined;
    this.browser.close();
    this.browser = this.openBrowser();
  }

  /** Ids are dealt out so that no two visitors ever share an account. */
  private ownId(round: number): number {
    return round * this.target.scale.users + this.index + 1;
  }

  private async logIn(meter: Meter): Promise<void> {
    await this.logOut(meter);
    const id = this.ownId(this.dice.between(0, PERSONS_PER_USER - 1));
    const form = urlEncodedForm('/login.php', {
      user_name: userName(id),
      password: passwordOf(id),
      submit: 'Login',
    });
    await this.browser.redirect(meter, form, TO_HOME);
    const page = await this.browser.page(meter, HOME, 'home');
    if (page.includes('Username')) throw new Error('/login.php: the login did not take');
    this.loggedInAs = userName(id);
  }

  /** Olio's driver searches twice. Each search costs a query for each of up to 10 events. */
  private async searchTag(meter: Meter): Promise<void> {
    const tag = userName(this.dice.between(1, this.target.scale.tags));
    const path = '/taggedEvents.php';
    const form = urlEncodedForm(path, { tag, tagsearchsubmit: 'Search Tags' });
    await this.browser.page(meter, form, `tag-${tag}`);
    const count = this.dice.between(100, 150);
    const page = await this.view(meter, `${path}?tag=${tag}&count=${count}`, `tag-${tag}`, 'list');
    this.selectedEvent = this.dice.pick(eventsIn(page)) ?? this.selectedEvent;
  }

  /** The page costs the application 5 queries, as in Olio. */
  private async viewEvent(meter: Meter): Promise<void> {
    const id = this.selectedEvent;
    if (id === undefined) throw new Error('no earlier page has offered an event');
    await this.view(meter, `/events.php?socialEventID=${id}`, `event-${id}`, 'event');
    if (this.loggedInAs === undefined || !this.dice.chance(ATTEND_CHANCE)) return;
    await this.browser.fragment(meter, { path: `/addAttendee.php?id=${id}` }, 'attendees');
    meter.attendeesAdded++;
  }

  /** The page costs the application 5 queries, and has up to 7 thumbnails. */
  private async viewPerson(meter: Meter): Promise<void> {
    const name = userName(this.dice.between(1, this.target.scale.persons));
    await this.view(meter, `/users.php?username=${name}`, `person-${name}`, 'person');
  }

  /**
   * The application calls the geocoder, runs a transaction, and stores the picture and its
   * thumbnail over NFS.
   */
  private async addPerson(meter: Meter): Promise<void> {
    await this.logOut(meter);
    await this.view(meter, '/addPerson.php', 'add-person', 'form');
    const id = this.ownId(PERSONS_PER_USER + this.personsAdded++);
    const { firstName, lastName, email, telephone, timezone, summary } = drawPerson(this.dice);
    const { street1, street2, zip, city, state, country } = drawAddress(this.dice);
    const { originals } = this.target;
    const form = multipartForm('/addPersonResult.php', {
      ...{ add_user_name: userName(id), psword: passwordOf(id), passwordx: passwordOf(id) },
      ...{ first_name: firstName, last_name: lastName, email },
      ...{ street1, street2, zip, city, state, country, telephone, timezone },
      user_image: { fileName: 'person.jpg', type: 'image/jpeg', content: originals.persons },
      ...{ summary, addpersonsubmit: 'Create' },
    });
    const [location] = await this.browser.redirect(meter, form, /^users\.php\?username=\w+$/);
    const page = await this.browser.page(meter, { path: `/${location}` }, `person-${userName(id)}`);
    this.noteUpload('persons', page);
  }

  /** Like adding a person, with a PDF as a third file, and up to 7 tags. */
  private async addEvent(meter: Meter): Promise<void> {
    await this.view(meter, '/addEvent.php', 'add-event', 'form');
    // Only a failed Login leads here logged out. Olio's driver would count that as a success.
    if (this.loggedInAs === undefined) throw new Error('not logged in');
    const { title, description, telephone, timezone, date, time } = drawEvent(this.dice);
    const [year = '', month = '', day = ''] = date.split('-');
    const [hour = '', minute = ''] = time.split(':');
    const { originals, scale } = this.target;
    const form = multipartForm('/addEventResult.php', {
      ...{ title, description, telephone, timezone, ...drawAddress(this.dice) },
      ...{ year, month, day, hour, minute },
      tags: drawTagIds(this.dice, scale.tags).map(userName).join(' '),
      submitter_user_name: this.loggedInAs,
      upload_image: { fileName: 'event.jpg', type: 'image/jpeg', content: originals.events },
      upload_literature: {
        fileName: 'event.pdf',
        type: 'application/pdf',
        content: originals.eventLits,
      },
      addeventsubmit: 'Create',
    });
    const [location, id] = await this.browser.redirect(meter, form, TO_EVENT);
    const page = await this.browser.page(meter, { path: `/${location}` }, `event-${id}`);
    this.noteUpload('events', page);
  }

  /** The new record's page names its thumbnail, and so the id under which its files are stored. */
  private noteUpload(owner: Upload['owner'], page: string): void {
    const id = /file=[PE](\d+)T\.jpg$/.exec(imagesIn(page)[0] ?? '')?.[1];
    if (id === undefined) throw new Error('the new page does not show the uploaded picture');
    this.target.onUpload({ owner, id: Number(id) });
  }
}
