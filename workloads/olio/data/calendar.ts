/** The site's calendar stands still on this day, so that a seed gives the same data and pages whenever it is run. */
export const TODAY = '2011-06-01';

const MS_PER_DAY = 86_400_000;

/** As YYYY-MM-DD. */
export function dateFromToday(days: number): string {
  return new Date(Date.parse(TODAY) + days * MS_PER_DAY).toISOString().slice(0, 10);
}
