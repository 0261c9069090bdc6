import { dateFromToday, TODAY } from './calendar.ts';
import { Dice } from './dice.ts';
import {
  ADDRESS_FIELDS,
  drawAddress,
  drawEvent,
  drawPerson,
  drawTagIds,
  EVENT_HORIZON_DAYS,
} from './records.ts';
import type { Scale } from './scale.ts';
import type { TableName } from './schema.ts';
import { loadedName } from './stored-files.ts';
import { passwordOf, userName } from './user-name.ts';

/** Values in the order of the table's columns. None holds a tab, a line break or a backslash. */
export type Row = (string | number)[];

interface Source {
  seed: number;
  scale: Scale;
  dice: Dice;
  nameOf(personId: number): string;
}

const NOON_TODAY = `${TODAY} 12:00:00`;

function* addresses({ scale, dice }: Source): Generator<Row> {
  for (let id = 1; id <= scale.persons; id++) {
    const address = drawAddress(dice);
    const position = [dice.between(-90e6, 90e6) / 1e6, dice.between(-180e6, 180e6) / 1e6];
    yield [id, ...ADDRESS_FIELDS.map((field) => address[field]), ...position];
  }
}

function* persons({ scale, dice, nameOf }: Source): Generator<Row> {
  for (let id = 1; id <= scale.persons; id++) {
    const { firstName, lastName, email, telephone, summary, timezone } = drawPerson(dice);
    const files = [loadedName('persons', id), loadedName('personThumbs', id)];
    const account = [id, nameOf(id), passwordOf(id)];
    yield [...account, firstName, lastName, email, telephone, ...files, summary, timezone, id];
  }
}

function* friendships({ scale, dice, nameOf }: Source): Generator<Row> {
  for (let id = 1; id <= scale.persons; id++) {
    const someoneElse = (): number =>
      1 + ((id + dice.between(0, scale.persons - 2)) % scale.persons);
    for (const [index, friend] of dice.distinct(dice.between(2, 28), someoneElse).entries()) {
      yield [nameOf(id), nameOf(friend), index % 2];
    }
  }
}

function* events({ scale, dice, nameOf }: Source): Generator<Row> {
  for (let id = 1; id <= scale.events; id++) {
    const { title, description, telephone, timezone, date, time } = drawEvent(dice);
    const submitter = nameOf(dice.between(1, scale.persons));
    const created = `${dateFromToday(-dice.between(0, EVENT_HORIZON_DAYS))} 12:00:00`;
    yield [
      ...[id, title, dice.words(50, 90), description, submitter, telephone, timezone],
      ...[loadedName('events', id), loadedName('eventThumbs', id), loadedName('eventLits', id)],
      ...[`${date} ${time}:00`, date, created, dice.between(1, scale.persons), 0, 0, 0],
    ];
  }
}

function* tagLinks({ seed, scale }: Source): Generator<[tagId: number, eventId: number]> {
  // Dice of its own, so that the tags' counts and the links come out of the same draws.
  const dice = new Dice(seed, 'tag links');
  for (let id = 1; id <= scale.events; id++) {
    for (const tagId of drawTagIds(dice, scale.tags)) yield [tagId, id];
  }
}

function* tags(source: Source): Generator<Row> {
  const links = new Map<number, number>();
  for (const [tagId] of tagLinks(source)) links.set(tagId, (links.get(tagId) ?? 0) + 1);
  for (let id = 1; id <= source.scale.tags; id++) yield [id, source.nameOf(id), links.get(id) ?? 0];
}

function* attendances({ scale, dice, nameOf }: Source): Generator<Row> {
  const someone = (): number => dice.between(1, scale.persons);
  for (let id = 1; id <= scale.events; id++) {
    for (const person of dice.distinct(dice.between(10, 100), someone)) yield [nameOf(person), id];
  }
}

function* comments({ scale, dice, nameOf }: Source): Generator<Row> {
  let commentId = 0;
  for (let id = 1; id <= scale.events; id++) {
    for (let left = dice.between(0, 20); left > 0; left--) {
      const author = nameOf(dice.between(1, scale.persons));
      const text = dice.letters(10, 1000);
      yield [++commentId, author, id, text, dice.between(2, 5), NOON_TODAY, NOON_TODAY];
    }
  }
}

const GENERATORS: Record<TableName, (source: Source) => Iterable<Row>> = {
  ADDRESS: addresses,
  PERSON: persons,
  PERSON_PERSON: friendships,
  SOCIALEVENT: events,
  SOCIALEVENTTAG: tags,
  SOCIALEVENTTAG_SOCIALEVENT: tagLinks,
  PERSON_SOCIALEVENT: attendances,
  COMMENTS_RATING: comments,
  ID_GEN: () => [],
};

export function rowsOf(table: TableName, seed: number, scale: Scale): Iterable<Row> {
  const names: string[] = [];
  const nameOf = (id: number): string => {
    names[id] ??= userName(id);
    return names[id];
  };
  names.length = scale.persons + 1;
  return GENERATORS[table]({ seed, scale, dice: new Dice(seed, table), nameOf });
}
