import { TIME_PARTS } from '../../../protocol/spec/workloads/olio.ts';
import { sum } from '../../../util/statistics.ts';
import type { Service } from '../server-timing.ts';

export type TimePart = (typeof TIME_PARTS)[number];
type TimeSpent = Record<TimePart, number>;

/** What one operation did, added up as it goes. */
export class Meter {
  readonly spentMs = Object.fromEntries(TIME_PARTS.map((part) => [part, 0])) as TimeSpent;
  requests = 0;
  /** The application's round trips to each service. */
  readonly calls: Record<Service, number> = { database: 0, cache: 0, files: 0, geocoder: 0 };
  imagesReferenced = 0;
  imagesFetched = 0;
  imageBytes = 0;
  attendeesAdded = 0;
}

/** The time spent in requests. As in Faban, the driver's own gaps between them do not count. */
export function responseMsOf({ spentMs }: Meter): number {
  return sum(Object.values(spentMs));
}
