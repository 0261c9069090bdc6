import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { call, json } from './support/api.ts';
import { FIXTURES, pinned, QUEUED_IDS } from './support/pins.ts';

const id = QUEUED_IDS.route;

it('knows the Idempotency-Key of a stored experiment', async () => {
  const response = await call('/api/experiments', {
    method: 'POST',
    headers: { 'content-type': 'application/yaml', 'idempotency-key': 'queued-1' },
    body: readFileSync(join(FIXTURES, '0.1.0/specs/queued.yaml'), 'utf8'),
  });
  expect(await response.json()).toMatchObject({ id, state: expect.any(String), warnings: [] });
  expect(response.status).toBe(202);
  expect(response.headers.get('location')).toBe(`/api/experiments/${id}`);
});

it('takes over a queued experiment, and cancels it', async () => {
  const route = `/api/experiments/${id}`;
  expect(await json(route)).toMatchObject(pinned('answers/queued').result);
  const answer = await json(`${route}/cancel`, { method: 'POST' });
  expect(answer).toMatchObject({ id, state: 'cancelled' });
});
