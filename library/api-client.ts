import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { EventSourceParserStream } from 'eventsource-parser/stream';
import type { ListQuery } from '../orchestrator/store/result-store.ts';
import {
  type Accepted,
  type AgentStatus,
  type ExperimentPage,
  problemSchema,
  type Resumed,
  type StateEvent,
} from '../protocol/api.ts';
import type { LiveEvent } from '../protocol/messages.ts';
import { isFinished, type Result } from '../protocol/result/result.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { BadInput, causeOf, RefusedSpec, WrongToken } from './errors.ts';
import type { ResultSource } from './result-source.ts';

const ANSWER_TIMEOUT_MS = 30_000;
const RETRY_DELAY_MS = 1000;
const SUBMIT_TRIES = 3;
/** Long enough for an orchestrator to be restarted. */
const RECONNECT_TRIES = 120;
const PAGE_SIZE = 200;
const BAD_INPUT_STATUSES = [400, 401, 403, 404, 413];

/** What an HTTP header can carry. */
export const TOKEN_PATTERN = /^[ -~]+$/;

/** The server did not answer, or cannot at the moment. */
class Unreachable extends Error {
  override readonly name = 'Unreachable';
}

/** Undefined unless `server` is an HTTP address without a user name or password. */
export function baseUrlOf(server: string): URL | undefined {
  const text = server.includes('://') ? server : `http://${server}`;
  const url = URL.canParse(text) ? new URL(text.replace(/\/*$/, '/')) : undefined;
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password ? url : undefined;
}

async function refusalOf(response: Response): Promise<Error> {
  const problem = problemSchema.safeParse(await response.json().catch(() => undefined)).data;
  if (response.status === 401)
    return new WrongToken(
      'the server needs its token: give the right one with --token-file or VFLOOD_TOKEN',
    );
  const message =
    problem?.detail ??
    `${response.url} answered ${response.status} ${response.statusText}; is it a vflood testbed?`;
  if (problem?.issues) return new RefusedSpec(message, problem.issues);
  if (response.status >= 502 && response.status <= 504) return new Unreachable(message);
  return BAD_INPUT_STATUSES.includes(response.status) ? new BadInput(message) : new Error(message);
}

export class ApiClient implements ResultSource {
  readonly place: string;
  readonly #base: URL;
  readonly #headers: Record<string, string>;
  readonly #giveUp: AbortSignal | undefined;

  /** Once `giveUp` fires, every request fails at once, those under way included. */
  constructor(server: string, token: string | undefined, giveUp?: AbortSignal) {
    const base = baseUrlOf(server);
    if (!base) {
      throw new BadInput(
        '--server: give an address such as http://127.0.0.1:8080, and any token with --token',
      );
    }
    this.#base = base;
    this.#giveUp = giveUp;
    this.place = `at ${this.#base}`;
    if (token !== undefined && !TOKEN_PATTERN.test(token))
      throw new BadInput('--token: must be one line of ASCII');
    this.#headers = token === undefined ? {} : { authorization: `Bearer ${token}` };
  }

  async #request(path: string, init: RequestInit = {}): Promise<Response> {
    // The limit is on the wait for an answer, not on how long a stream or a download lasts.
    const impatience = new AbortController();
    const timer = setTimeout(
      () => impatience.abort(new Error('no answer in time')),
      ANSWER_TIMEOUT_MS,
    );
    const signal = AbortSignal.any(
      [impatience.signal, init.signal ?? [], this.#giveUp ?? []].flat(),
    );
    const headers = { ...this.#headers, ...init.headers };
    const response = await fetch(new URL(`api/${path}`, this.#base), { ...init, headers, signal })
      .catch((error: unknown): never => {
        throw new Unreachable(
          `cannot reach a testbed ${this.place}: ${causeOf(error)}; "vflood up" starts one`,
        );
      })
      .finally(() => clearTimeout(timer));
    if (!response.ok) throw await refusalOf(response);
    return response;
  }

  async #json<T>(path: string, init?: RequestInit): Promise<T> {
    const response = await this.#request(path, init);
    return (await response.json().catch((): never => {
      throw new Error(`${response.url} did not answer with JSON; is it a vflood testbed?`);
    })) as T;
  }

  /** The idempotency key makes it safe to submit again when the server's answer was lost. */
  async submit(spec: Spec): Promise<string> {
    const headers = { 'content-type': 'application/json', 'idempotency-key': randomUUID() };
    for (let tries = 1; ; tries++) {
      try {
        return (
          await this.#json<Accepted>('experiments', {
            method: 'POST',
            headers,
            body: JSON.stringify(spec),
          })
        ).id;
      } catch (error) {
        if (!(error instanceof Unreachable) || tries === SUBMIT_TRIES) throw error;
        await sleep(RETRY_DELAY_MS / 4);
      }
    }
  }

  cancel(id: string): Promise<Accepted> {
    return this.#json(`experiments/${encodeURIComponent(id)}/cancel`, { method: 'POST' });
  }

  resume(id: string): Promise<Resumed> {
    return this.#json(`experiments/${encodeURIComponent(id)}/resume`, { method: 'POST' });
  }

  async delete(id: string): Promise<void> {
    await this.#request(`experiments/${encodeURIComponent(id)}`, { method: 'DELETE' });
  }

  async list({ limit, offset, state, search }: ListQuery): Promise<ExperimentPage> {
    const query = new URLSearchParams({
      limit: String(Math.min(limit, PAGE_SIZE)),
      offset: String(offset),
    });
    if (state) query.set('state', state.join(','));
    if (search) query.set('search', search);
    const page = await this.#json<ExperimentPage>(`experiments?${query}`);
    if (limit <= PAGE_SIZE || page.experiments.length < PAGE_SIZE) return page;
    const rest = await this.list({
      limit: limit - PAGE_SIZE,
      offset: offset + PAGE_SIZE,
      state,
      search,
    });
    return { ...page, experiments: [...page.experiments, ...rest.experiments] };
  }

  read(id: string): Promise<Result> {
    return this.#json(`experiments/${encodeURIComponent(id)}`);
  }

  async readArtifact(id: string, runId: string, name: string): Promise<Uint8Array> {
    const path = ['experiments', id, 'runs', runId, 'artifacts', name]
      .map(encodeURIComponent)
      .join('/');
    return new Uint8Array(await (await this.#request(path)).arrayBuffer());
  }

  async agents(): Promise<AgentStatus[]> {
    return (await this.#json<{ agents: AgentStatus[] }>('agents')).agents;
  }

  /**
   * An experiment's events, until it is finished or `signal` fires. After a lost connection the
   * stream goes on from the last event received.
   */
  async *events(
    id: string,
    signal: AbortSignal,
    lastEventId?: string,
  ): AsyncGenerator<LiveEvent | StateEvent | { type: 'disconnected' }> {
    const headers: Record<string, string> = lastEventId ? { 'last-event-id': lastEventId } : {};
    for (let failures = 1; !signal.aborted; failures++) {
      try {
        const { body } = await this.#request(`experiments/${encodeURIComponent(id)}/events`, {
          headers,
          signal,
        });
        const messages = body
          ?.pipeThrough(new TextDecoderStream())
          .pipeThrough(new EventSourceParserStream());
        for await (const message of messages ?? []) {
          failures = 0;
          if (message.id) headers['last-event-id'] = message.id;
          if (message.event === 'ping') continue;
          const event: LiveEvent | StateEvent = JSON.parse(message.data);
          yield event;
          if (event.type === 'state' && isFinished(event.state)) return;
        }
      } catch (error) {
        if (error instanceof BadInput) throw error;
      }
      if (signal.aborted) return;
      if (failures >= RECONNECT_TRIES)
        throw new Error(
          `lost the testbed ${this.place}; experiment ${id} may still be running there`,
        );
      yield { type: 'disconnected' };
      await sleep(RETRY_DELAY_MS);
    }
  }
}
