import type {
  Accepted,
  AgentStatus,
  ExperimentPage,
  Preset,
  Problem,
  Validation,
} from '../../protocol/api.ts';
import type { Artifact } from '../../protocol/result/evidence.ts';
import type { Result, Run } from '../../protocol/result/result.ts';
import type { Attachments } from '../../protocol/spec/files/attachments.ts';

/* URLs are relative, so that the dashboard also works below a path of a reverse proxy. */

/** Fired on `window` when the orchestrator asks for its token. */
export const UNAUTHORIZED_EVENT = 'vflood-unauthorized';

const ANSWER_TIMEOUT_MS = 20_000;

export class ApiError extends Error {
  override readonly name = 'ApiError';
  readonly issues: NonNullable<Problem['issues']>;

  constructor(
    /** 0 if no answer came. */
    readonly status: number,
    { detail, issues = [] }: Partial<Problem>,
  ) {
    super(detail ?? `The orchestrator answered with status ${status}.`);
    this.issues = issues;
  }
}

export async function request(url: string, init?: RequestInit): Promise<Response> {
  // Only the wait for the headers is bounded: a large trace may take longer than that to arrive.
  const giveUp = new AbortController();
  const timer = setTimeout(() => giveUp.abort(), ANSWER_TIMEOUT_MS);
  const response = await fetch(url, { ...init, signal: giveUp.signal }).catch(() => undefined);
  clearTimeout(timer);
  if (!response)
    throw new ApiError(0, {
      detail: 'The orchestrator does not answer. Check that the testbed is running.',
    });
  if (response.status === 401) dispatchEvent(new Event(UNAUTHORIZED_EVENT));
  if (!response.ok) throw new ApiError(response.status, await response.json().catch(() => ({})));
  return response;
}

export async function getJson<T>(url: string): Promise<T> {
  return (await request(url)).json();
}

function post(url: string, type: 'json' | 'yaml', body: string): Promise<Response> {
  return request(url, { method: 'POST', headers: { 'Content-Type': `application/${type}` }, body });
}

export function experimentUrl(id: string, below = ''): string {
  return `api/experiments/${encodeURIComponent(id)}${below}`;
}

export function artifactUrl(result: Result, run: Run, artifact: Artifact): string {
  const runPath = `/runs/${encodeURIComponent(run.id)}`;
  return experimentUrl(result.id, `${runPath}/artifacts/${encodeURIComponent(artifact.name)}`);
}

export function getResult(id: string): Promise<Result> {
  return getJson(experimentUrl(id));
}

export function listExperiments(filter: {
  limit: number;
  offset?: number;
  state?: string;
  search?: string;
}): Promise<ExperimentPage> {
  const given = Object.entries(filter).filter(([, value]) => value);
  const query = new URLSearchParams(given.map(([key, value]) => [key, String(value)]));
  return getJson(`api/experiments?${query}`);
}

export async function listPresets(): Promise<Preset[]> {
  return (await getJson<{ presets: Preset[] }>('api/presets')).presets;
}

export async function listAgents(): Promise<AgentStatus[]> {
  return (await getJson<{ agents: AgentStatus[] }>('api/agents')).agents;
}

export async function startPreset(preset: string): Promise<Accepted> {
  return (await post('api/experiments', 'json', JSON.stringify({ preset }))).json();
}

function postSpec(url: string, text: string, attachments: Attachments): Promise<Response> {
  if (Object.keys(attachments).length === 0) return post(url, 'yaml', text);
  return post(url, 'json', JSON.stringify({ spec: text, attachments }));
}

export async function startSpec(text: string, attachments: Attachments): Promise<Accepted> {
  return (await postSpec('api/experiments', text, attachments)).json();
}

export async function validateSpec(text: string, attachments: Attachments): Promise<Validation> {
  return (await postSpec('api/validate', text, attachments)).json();
}

export async function cancelExperiment(id: string): Promise<void> {
  await request(experimentUrl(id, '/cancel'), { method: 'POST' });
}

export async function resumeExperiment(id: string): Promise<void> {
  await request(experimentUrl(id, '/resume'), { method: 'POST' });
}

export async function deleteExperiment(id: string): Promise<void> {
  await request(experimentUrl(id), { method: 'DELETE' });
}

export async function signIn(token: string): Promise<void> {
  await post('api/session', 'json', JSON.stringify({ token }));
}
