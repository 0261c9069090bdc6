import { messageOf } from '../util/errors.ts';

/** Each refusal's HTTP status and title, by the `type` that the API gives the problem. */
export const REFUSALS = {
  'bad-request': [400, 'Bad request'],
  'invalid-spec': [400, 'The spec is not valid'],
  unauthorized: [401, 'A token is needed'],
  forbidden: [403, 'Request from another site'],
  'not-found': [404, 'Not found'],
  conflict: [409, 'Conflict'],
  'too-large': [413, 'The body is too large'],
  'unsupported-type': [415, 'Unsupported content type'],
  'no-agents': [422, 'The agents cannot carry this experiment'],
  'key-reused': [422, 'The Idempotency-Key belongs to another spec'],
  'queue-full': [429, 'The queue is full'],
  unreadable: [500, 'A stored result cannot be read'],
  internal: [500, 'Internal error'],
  unavailable: [503, 'The testbed is not available'],
  'disk-full': [507, 'The disk is full'],
} as const;

/** An error whose message is written for the user. */
export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    readonly kind: keyof typeof REFUSALS,
    message: string,
  ) {
    super(message);
  }
}

export function noSuchExperiment(id: string): Refusal {
  return new Refusal('not-found', `no experiment has the id "${id}"`);
}

/** What went wrong with Redis, for the user. An error that Redis sent names its own cause. */
export function redisTrouble(error: unknown): string {
  return (error as Error | undefined)?.name === 'ReplyError'
    ? `Redis refuses: ${messageOf(error)}`
    : 'Redis cannot be reached';
}

export async function needingRedis<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw new Refusal('unavailable', redisTrouble(error));
  }
}
