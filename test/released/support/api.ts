import { expect, inject } from 'vitest';

export const orchestrator = inject('orchestrator');

export interface Call {
  method?: string;
  headers?: Record<string, string>;
  body?: string;
}

export function call(path: string, { headers, ...rest }: Call = {}) {
  return fetch(orchestrator.url + path, {
    ...rest,
    headers: { authorization: `Bearer ${orchestrator.token}`, ...headers },
  });
}

export function posting(body: unknown, headers?: Call['headers']): Call {
  return {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify(body),
  };
}

/** The body of an answer that must be 200. */
export async function text(path: string, options?: Call) {
  const response = await call(path, options);
  const body = await response.text();
  expect(response.status, `${path}: ${body.slice(0, 500)}`).toBe(200);
  return body;
}

export async function json(path: string, options?: Call) {
  return JSON.parse(await text(path, options));
}

/** Splits a stream of server-sent events. */
export function eventsIn(stream: string) {
  return stream
    .split('\n\n')
    .filter((block) => /^data: /m.test(block))
    .map((block) => {
      const field = (name: string) => new RegExp(`^${name}: (.*)$`, 'm').exec(block)?.[1];
      return { id: field('id'), event: field('event'), data: JSON.parse(field('data')!) };
    });
}
