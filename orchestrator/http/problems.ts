import type { NextFunction, Request, Response } from 'express';
import type { Problem } from '../../protocol/api.ts';
import { OversizeSpec, SpecError } from '../../protocol/spec/spec-error.ts';
import { messageOf } from '../../util/errors.ts';
import { REFUSALS, Refusal } from '../refusal.ts';

function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof OversizeSpec) return new Refusal('too-large', error.message);
  if (error instanceof SpecError) return new Refusal('invalid-spec', error.message);
  // Express marks what it finds wrong with a request.
  const { status = 500, limit } = error as { status?: number; limit?: number };
  if (status === 413) return new Refusal('too-large', `the limit is ${limit} bytes`);
  if (status === 415) return new Refusal('unsupported-type', messageOf(error));
  if (status === 404) return new Refusal('not-found', 'there is no such file');
  if (status < 500) return new Refusal('bad-request', messageOf(error));
  return new Refusal('internal', "the orchestrator's log has the cause");
}

/** Answers any error as an RFC 9457 problem. */
export function answerProblem(
  error: unknown,
  _request: Request,
  response: Response,
  _next: NextFunction,
): void {
  const { kind, message } = refusalOf(error);
  const [status, title] = REFUSALS[kind];
  if (status >= 500 && error instanceof Error) response.err = error;
  if (response.headersSent) return void response.destroy();
  const issues = error instanceof SpecError ? error.issues : undefined;
  const type = `urn:vflood:problem:${kind}`;
  const problem: Problem = { type, title, status, detail: message, issues };
  if (kind === 'unauthorized') response.set('WWW-Authenticate', 'Bearer');
  if (kind === 'unavailable' || kind === 'queue-full') response.set('Retry-After', '5');
  response.removeHeader('Content-Disposition');
  response.removeHeader('ETag');
  response.status(status).type('application/problem+json').json(problem);
}
