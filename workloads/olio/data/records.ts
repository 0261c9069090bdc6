import { dateFromToday } from './calendar.ts';
import type { Dice } from './dice.ts';

/* Olio's rules for made-up records. The loader and the driver's forms both draw from them. */

export const ADDRESS_FIELDS = ['street1', 'street2', 'city', 'state', 'zip', 'country'] as const;
export type Address = Record<(typeof ADDRESS_FIELDS)[number], string>;

export interface PersonDetails {
  firstName: string;
  lastName: string;
  email: string;
  telephone: string;
  timezone: string;
  summary: string;
}

export interface EventDetails {
  title: string;
  description: string;
  telephone: string;
  timezone: string;
  /** YYYY-MM-DD */
  date: string;
  /** HH:MM */
  time: string;
}

export const EVENT_HORIZON_DAYS = 540;
const TIMEZONE = 'PST';

function drawName(dice: Dice, minLength: number, maxLength: number): string {
  const letters = dice.letters(minLength, maxLength);
  return letters.charAt(0).toUpperCase() + letters.slice(1);
}

function drawTelephone(dice: Dice): string {
  return `001${dice.digits(10)}`;
}

export function drawAddress(dice: Dice): Address {
  const street = `${dice.digits(1, 5)} ${drawName(dice, 1, 11)}`;
  return {
    street1: `${street}${dice.pick([' Blvd', ' Ave', ' St', ' Ln', ''])}`,
    street2: dice.chance(0.5) ? dice.letters(5, 20) : '',
    city: drawName(dice, 4, 14),
    state: dice.letters(2).toUpperCase(),
    zip: dice.digits(5),
    country: dice.chance(0.5) ? 'USA' : drawName(dice, 6, 16),
  };
}

export function drawPerson(dice: Dice): PersonDetails {
  const firstName = drawName(dice, 2, 12);
  const lastName = drawName(dice, 5, 15);
  return {
    firstName,
    lastName,
    email: `${firstName}_${lastName}@${dice.letters(3, 10)}.com`,
    telephone: drawTelephone(dice),
    timezone: TIMEZONE,
    summary: dice.alphanumerics(250, 2500),
  };
}

export function drawEvent(dice: Dice): EventDetails {
  return {
    title: dice.words(15, 20),
    description: dice.words(50, 495),
    telephone: drawTelephone(dice),
    timezone: TIMEZONE,
    date: dateFromToday(dice.between(0, EVENT_HORIZON_DAYS)),
    time: `${String(dice.between(7, 21)).padStart(2, '0')}:${dice.pick(['00', '15', '30', '45'])}`,
  };
}

/** An event's tags. Popularity falls exponentially with the id, so most tags are seldom used. */
export function drawTagIds(dice: Dice, tags: number): number[] {
  const drawOne = (): number => {
    const id = 1 + Math.floor(dice.exponential(0.1 * tags));
    return id <= tags ? id : drawOne();
  };
  return dice.distinct(dice.between(1, 7), drawOne);
}
