import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { type Call, call, json, orchestrator, posting, text } from './support/api.ts';
import { FIXTURES, IDS, pinned } from './support/pins.ts';

const JSON_TYPE = 'application/json';
const stored = `/api/experiments/${IDS.command}`;
const spec = pinned('defaults').transfer.written;
const anonymous = (path: string, options?: Call) => fetch(orchestrator.url + path, options);

describe('routes', () => {
  it.each([
    ['GET', '/', 'text/html', 'anyone'],
    ['GET', '/api/docs', 'text/html', 'anyone'],
    ['GET', '/healthz', JSON_TYPE, 'anyone'],
    ['GET', '/openapi.json', JSON_TYPE, 'anyone'],
    ['GET', '/api/spec.schema.json', JSON_TYPE, 'anyone'],
    ['GET', '/metrics', 'text/plain', 'the token'],
    ['GET', '/api/agents', JSON_TYPE, 'the token'],
    ['GET', '/api/presets', JSON_TYPE, 'the token'],
    ['GET', '/api/experiments', JSON_TYPE, 'the token'],
    ['GET', stored, JSON_TYPE, 'the token'],
    ['GET', `${stored}/events`, 'text/event-stream', 'the token'],
    ['GET', `${stored}/export.csv`, 'text/csv', 'the token'],
    ['GET', `${stored}/logs`, 'text/plain', 'the token'],
    [
      'GET',
      `${stored}/runs/p0-r0/artifacts/step0-note.txt`,
      'application/octet-stream',
      'the token',
    ],
    ['POST', `${stored}/cancel`, JSON_TYPE, 'the token'],
  ])('%s %s answers with %s, to %s', async (method, path, type, whom) => {
    const response = await call(path, { method });
    expect(response.status).toBe(200);
    expect(response.headers.get('content-type')).toContain(type);
    expect((await anonymous(path, { method })).status).toBe(whom === 'anyone' ? 200 : 401);
  });

  it('keeps the shapes of the small answers', async () => {
    expect(await json('/healthz')).toMatchObject({ status: 'ok', version: expect.any(String) });
    expect(await json('/api/agents')).toMatchObject({ agents: [] });
    expect(await json(`${stored}/cancel`, { method: 'POST' })).toMatchObject({
      id: IDS.command,
      state: 'completed',
    });
    expect((await json('/api/presets')).presets).toContainEqual(
      expect.objectContaining({
        name: 'short-flows',
        description: expect.any(String),
        workload: 'transfer',
        runs: expect.any(Number),
        estimatedSec: expect.any(Number),
        text: expect.stringContaining('hosts:'),
      }),
    );
  });

  it.each(['application/yaml', 'application/x-yaml', 'text/yaml'])('reads %s', async (type) => {
    const body = readFileSync(join(FIXTURES, '0.1.0/specs/transfer.yaml'), 'utf8');
    expect(
      await json('/api/validate', { method: 'POST', headers: { 'content-type': type }, body }),
    ).toMatchObject({
      spec: pinned('answers/transfer').result.spec,
      warnings: [],
      runs: 4,
      estimatedSec: expect.any(Number),
    });
  });

  it('trades the token for a cookie, and drops it', async () => {
    const signedIn = await anonymous('/api/session', posting({ token: orchestrator.token }));
    expect(signedIn.status).toBe(204);
    const cookie = signedIn.headers.get('set-cookie')!.split(';')[0]!;
    expect((await anonymous('/api/agents', { headers: { cookie } })).status).toBe(200);

    const signedOut = await anonymous('/api/session', { method: 'DELETE' });
    expect(signedOut.status).toBe(204);
    expect(signedOut.headers.get('set-cookie')).toContain(`${cookie.split('=')[0]}=;`);
  });

  it('answers 304 to the ETag of a finished experiment', async () => {
    const etag = (await call(stored)).headers.get('etag')!;
    // Left to itself, fetch adds "no-cache" to a conditional request.
    const headers = { 'if-none-match': etag, 'cache-control': 'max-age=0' };
    expect((await call(stored, { headers })).status).toBe(304);
  });

  it('narrows and pages the list', async () => {
    const page = async (query: string) => JSON.parse(await text(`/api/experiments?${query}`));
    expect(await page('search=olio')).toMatchObject({ experiments: [{ id: IDS.olio }], total: 1 });
    expect(await page('state=completed,failed&limit=2&offset=1')).toMatchObject({
      experiments: [{ id: IDS.olio }, { id: IDS.failed }],
      total: 5,
    });
  });
});

describe('problems', () => {
  const reusedKey = { 'idempotency-key': 'queued-1' };

  it.each<[number, string, string, Call]>([
    [400, 'invalid-spec', '/api/experiments', posting({ ...spec, seed: 'one' })],
    [400, 'bad-request', '/api/experiments?limit=0', {}],
    [400, 'bad-request', '/api/experiments', posting({ preset: 'no-such-preset' })],
    [401, 'unauthorized', '/api/session', posting({ token: 'wrong' })],
    [403, 'forbidden', '/api/agents', { headers: { origin: 'http://localhost:1' } }],
    [404, 'not-found', '/api/experiments/no-such-id', {}],
    [404, 'not-found', `${stored}/runs/p0-r0/artifacts/no-such-file`, {}],
    [415, 'unsupported-type', '/api/experiments', posting(spec, { 'content-type': 'text/plain' })],
    [422, 'no-agents', '/api/experiments', posting(spec)],
    [422, 'key-reused', '/api/experiments', posting(spec, reusedKey)],
  ])('answers %i %s at %s', async (status, type, path, options) => {
    const response = await call(path, options);
    expect(response.status).toBe(status);
    expect(response.headers.get('content-type')).toContain('application/problem+json');
    expect(await response.json()).toMatchObject({
      type: `urn:vflood:problem:${type}`,
      status,
      title: expect.any(String),
      detail: expect.any(String),
    });
  });

  it('says where a spec is wrong', async () => {
    const response = await call('/api/validate', posting({ seed: 'one', ...spec }));
    expect(await response.json()).toMatchObject({
      issues: [{ path: 'seed', message: expect.any(String), line: 1, column: 2 }],
    });
  });
});
