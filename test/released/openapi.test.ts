import { it } from 'vitest';
import { json } from './support/api.ts';
import { expectFactsKept } from './support/kept.ts';
import { pinned } from './support/pins.ts';
import { type Schema, schemaFacts } from './support/schema-facts.ts';

interface Body {
  content?: Record<string, { schema?: Schema }>;
}

interface Operation {
  parameters?: { name: string; in: string; required?: boolean; schema: Schema }[];
  requestBody?: Body;
  responses: Record<string, Body>;
}

type OpenApi = Schema & { paths: Record<string, Record<string, Operation>> };

function* operationFacts({ parameters = [], requestBody, responses }: Operation, api: OpenApi) {
  for (const { name, in: place, required = false, schema } of parameters) {
    yield `${place} ${name} is ${required ? 'required' : 'optional'}`;
    for (const fact of schemaFacts(schema, 'input', api)) yield `${place} ${name}: ${fact}`;
  }
  for (const type of Object.keys(requestBody?.content ?? {})) yield `takes ${type}`;
  for (const [status, { content = {} }] of Object.entries(responses)) {
    yield `answers ${status}`;
    for (const [type, { schema = {} }] of Object.entries(content)) {
      yield `answers ${status} as ${type}`;
      for (const fact of schemaFacts(schema, 'output', api)) yield `answers ${status}: ${fact}`;
    }
  }
}

function* apiFacts(api: OpenApi) {
  for (const [path, methods] of Object.entries(api.paths)) {
    for (const [method, operation] of Object.entries(methods)) {
      for (const fact of operationFacts(operation, api)) yield `${method} ${path} ${fact}`;
    }
  }
}

// This reaches the fields that no stored experiment has, and those of agents.
it('still describes every route, parameter and field of an answer', async () => {
  expectFactsKept(apiFacts(await json('/openapi.json')), apiFacts(pinned('openapi')));
});
