export interface Scale {
  /** The concurrent users that the data is loaded for. */
  users: number;
  persons: number;
  tags: number;
  events: number;
}

const SMALLEST_LOAD_USERS = 25;
export const PERSONS_PER_USER = 100;

/** Olio's scale factors: persons grow with the users, while tags and events level off. */
export function scaleFor(concurrentUsers: number): Scale {
  const users = Math.max(concurrentUsers, SMALLEST_LOAD_USERS);
  const persons = PERSONS_PER_USER * users;
  const tags = Math.round(5000 * Math.tanh(persons / 20_000));
  return { users, persons, tags, events: 3 * tags };
}
