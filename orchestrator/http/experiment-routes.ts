import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import express, { type Request, Router } from 'express';
import { csvLines } from '../../analysis/csv.ts';
import type { Accepted, Resumed, Validation } from '../../protocol/api.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { isFinished } from '../../protocol/result/result.ts';
import type { ExperimentRegistry } from '../lifecycle/experiment-registry.ts';
import { checkRequest } from '../planning/checker.ts';
import type { CheckedSpec } from '../planning/jobs.ts';
import { Refusal } from '../refusal.ts';
import { logLines, resultJson, sendPieces } from './downloads.ts';
import { streamEvents } from './event-stream.ts';
import {
  csvQuerySchema,
  eventHeadersSchema,
  listQuerySchema,
  parseRequest,
  resultQuerySchema,
  submitHeadersSchema,
} from './queries.ts';

/** A form cannot send these types, and another page cannot without a CORS preflight. */
const SPEC_TYPES = ['application/json', 'application/yaml', 'application/x-yaml', 'text/yaml'];

function specIn(request: Request): Promise<CheckedSpec> {
  const type = request.headers['content-type']?.split(';')[0]?.trim().toLowerCase() ?? '';
  if (!SPEC_TYPES.includes(type)) {
    throw new Refusal(
      'unsupported-type',
      'send the header "Content-Type: application/json" or "application/yaml"',
    );
  }
  return checkRequest(request.body ?? new Uint8Array());
}

export function experimentRoutes(experiments: ExperimentRegistry): Router {
  const router = Router();
  const rawBody = express.raw({ type: SPEC_TYPES, limit: LIMITS.requestBytes });

  router.post('/api/validate', rawBody, async (request, response) => {
    const { outline, ...checked } = await specIn(request);
    response.json({ ...checked, ...outline.size } satisfies Validation);
  });

  router.post('/api/experiments', rawBody, async (request, response) => {
    const { 'idempotency-key': key } = parseRequest(submitHeadersSchema, request.headers);
    const checked = await specIn(request);
    const { id, state } = await experiments.submit(checked, key);
    response.status(202).location(`/api/experiments/${id}`);
    response.json({ id, state, warnings: checked.warnings } satisfies Accepted);
  });

  router.get('/api/experiments', async (request, response) => {
    response.json(await experiments.list(parseRequest(listQuerySchema, request.query)));
  });

  router.get('/api/experiments/:id', async (request, response) => {
    const { detail } = parseRequest(resultQuerySchema, request.query);
    const record = await experiments.record(request.params.id);
    if (isFinished(record.state)) {
      const digest = createHash('sha256').update(JSON.stringify(record)).digest('base64url');
      response.set('ETag', `W/"${digest}"`);
      if (request.fresh) return void response.sendStatus(304);
    }
    const result = await experiments.result(record.id);
    await sendPieces(response.type('json'), resultJson(result, detail));
  });

  router.get('/api/experiments/:id/events', async (request, response) => {
    const { 'last-event-id': lastEventId } = parseRequest(eventHeadersSchema, request.headers);
    const { id } = await experiments.record(request.params.id);
    await streamEvents(experiments, id, Number(lastEventId ?? 0), response);
  });

  router.post('/api/experiments/:id/cancel', async (request, response) => {
    const { id, state } = await experiments.cancel(request.params.id);
    response.json({ id, state } satisfies Accepted);
  });

  router.post('/api/experiments/:id/resume', async (request, response) => {
    const { journalPath } = experiments.store.folder(request.params.id);
    const { size = 0 } = (await stat(journalPath).catch(() => undefined)) ?? {};
    const { id, state } = await experiments.resume(request.params.id);
    response.json({ id, state, lastEventId: String(size) } satisfies Resumed);
  });

  router.delete('/api/experiments/:id', async (request, response) => {
    await experiments.delete(request.params.id);
    response.sendStatus(204);
  });

  router.get('/api/experiments/:id/export.csv', async (request, response) => {
    const { rows } = parseRequest(csvQuerySchema, request.query);
    const result = await experiments.result(request.params.id);
    await sendPieces(response.attachment(`${result.id}-${rows}.csv`), csvLines(result, rows));
  });

  router.get('/api/experiments/:id/logs', async (request, response) => {
    const { id } = await experiments.record(request.params.id);
    const { journalPath } = experiments.store.folder(id);
    await sendPieces(response.type('text/plain'), logLines(journalPath));
  });

  router.get('/api/experiments/:id/runs/:runId/artifacts/:name', (request, response) => {
    const { id, runId, name } = request.params;
    // A guest's program may have written it, so no browser may take it for a page of ours.
    response.attachment(name).type('application/octet-stream');
    // The data folder may well lie below one whose name begins with a dot.
    response.sendFile(experiments.store.artifactPath(id, runId, name), {
      dotfiles: 'allow',
      cacheControl: false,
    });
  });

  return router;
}
