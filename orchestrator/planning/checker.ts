import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Plan } from '../../protocol/result/stored-files.ts';
import { readDocument } from '../../protocol/spec/reading/read-spec.ts';
import { OversizeSpec, SpecError } from '../../protocol/spec/spec-error.ts';
import { isContainer } from '../../util/dotted-path.ts';
import { builtFile } from '../../util/installation.ts';
import { Refusal } from '../refusal.ts';
import { type CheckedSpec, JOBS, type JobName } from './jobs.ts';
import type { Outline } from './outline.ts';
import type { Answer } from './worker.ts';

/*
 * A large spec is checked in a thread of its own, or the API and the leases would stand still
 * meanwhile. A small one takes less time than starting a thread.
 */

/** A spec's size times the points of its sweep. So much takes a tenth of a second at worst. */
const SMALL_BYTES = 25_000;

const MOST_JOBS = 100;

let jobCount = 0;
let lastJob: Promise<unknown> = Promise.resolve();

function isSmall(document: unknown): boolean {
  if (!isContainer(document)) return true;
  if (typeof document.spec === 'string') return isSmallText(document.spec);
  const swept = isContainer(document.sweep) ? Object.values(document.sweep) : [];
  const points = swept.reduce<number>(
    (all, values) => all * (Array.isArray(values) ? values.length : 1),
    1,
  );
  return JSON.stringify(document).length * points <= SMALL_BYTES;
}

function isSmallText(content: string | Uint8Array): boolean {
  try {
    return content.length <= SMALL_BYTES && isSmall(readDocument(content));
  } catch {
    // The check itself will fail as soon, and word it better.
    return true;
  }
}

/** One at a time, so that a flood of large specs takes one core and the memory of one. */
function inThread<T>(name: JobName, input: unknown): Promise<T> {
  jobCount++;
  const job = lastJob.then(async (): Promise<T> => {
    const file = builtFile('orchestrator/planning/worker.js');
    const worker = new Worker(file, { workerData: { name, input }, execArgv: [] });
    const [answer] = (await once(worker, 'message')) as [Answer];
    if ('value' in answer) return answer.value as T;
    if ('refusal' in answer) throw new Refusal(answer.refusal, answer.message);
    throw new (answer.isOversize ? OversizeSpec : SpecError)(answer.issues);
  });
  lastJob = job.catch((): void => {}).then(() => jobCount--);
  return job;
}

export async function checkRequest(body: Uint8Array): Promise<CheckedSpec> {
  if (isSmallText(body)) return JOBS.checkRequest(body);
  if (jobCount < MOST_JOBS) return inThread('checkRequest', body);
  throw new Refusal('queue-full', `${MOST_JOBS} large specs wait to be checked; try again soon`);
}

export async function outlineStored(spec: Plan['spec']): Promise<Outline> {
  return isSmall(spec) ? JOBS.outlineOf(spec) : inThread('outlineOf', spec);
}
