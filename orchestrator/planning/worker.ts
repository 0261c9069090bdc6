import { parentPort, workerData } from 'node:worker_threads';
import { OversizeSpec, SpecError, type SpecIssue } from '../../protocol/spec/spec-error.ts';
import { Refusal } from '../refusal.ts';
import { JOBS, type JobName } from './jobs.ts';

/* A thread that does one job. An error loses its class on the way out, so the answer names that. */

export type Answer =
  | { value: unknown }
  | { issues: SpecIssue[]; isOversize: boolean }
  | { refusal: Refusal['kind']; message: string };

async function answer({ name, input }: { name: JobName; input: never }): Promise<Answer> {
  try {
    return { value: await JOBS[name](input) };
  } catch (error) {
    if (error instanceof Refusal) return { refusal: error.kind, message: error.message };
    if (!(error instanceof SpecError)) throw error;
    return { issues: error.issues, isOversize: error instanceof OversizeSpec };
  }
}

parentPort?.postMessage(await answer(workerData));
