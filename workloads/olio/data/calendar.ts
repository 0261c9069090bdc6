/** The site's date is always this, so that a seed gives the same data and pages on any day. */
export const TODAY = '2011-06-01';

const MS_PER_DAY = 86_400_000;

/** As YYYY-MM-DD. */
export function dateFromToday(days: number): string {
  return new Date(Date.parse(TODAY) + days * MS_PER_DAY).toISOString().slice(0, 10);
}
