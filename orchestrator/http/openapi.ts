import { z } from 'zod';
import {
  acceptedSchema,
  agentListSchema,
  experimentPageSchema,
  modelListSchema,
  presetListSchema,
  problemSchema,
  resumedSchema,
  stateEventSchema,
  validationSchema,
} from '../../protocol/api.ts';
import { liveEventSchema } from '../../protocol/messages.ts';
import { resultSchema } from '../../protocol/result/result.ts';
import { specSchema } from '../../protocol/spec/spec.ts';
import { VERSION } from '../../util/installation.ts';
import { REFUSALS } from '../refusal.ts';
import {
  csvQuerySchema,
  eventHeadersSchema,
  listQuerySchema,
  resultQuerySchema,
  submitHeadersSchema,
} from './queries.ts';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** What a spec file may hold, for editors. */
export function specJsonSchema(): JsonSchema {
  return { title: 'vflood-testbed spec', ...z.toJSONSchema(specSchema, { io: 'input' }) };
}

const REQUEST_BODIES = {
  Spec: specSchema,
  PresetChoice: z.strictObject({ preset: z.string() }),
  SpecText: z.strictObject({ spec: z.string(), attachments: specSchema.shape.attachments }),
  Session: z.object({ token: z.string() }),
};
const RESPONSE_BODIES = {
  ResolvedSpec: specSchema,
  Accepted: acceptedSchema,
  Resumed: resumedSchema,
  Validation: validationSchema,
  // It describes what this release stores. An older result's spec is given as it was stored.
  Result: resultSchema.extend({ spec: specSchema }),
  ExperimentPage: experimentPageSchema,
  Event: z.union([liveEventSchema, stateEventSchema, z.object({ type: z.literal('ping') })]),
  AgentList: agentListSchema,
  PresetList: presetListSchema,
  ModelList: modelListSchema,
  Health: z.object({ status: z.literal('ok'), version: z.string() }),
  Problem: problemSchema,
};
type BodyName = keyof typeof REQUEST_BODIES | keyof typeof RESPONSE_BODIES;

interface Operation {
  route: `${'get' | 'post' | 'delete'} /${string}`;
  id: string;
  summary: string;
  description?: string;
  query?: z.ZodObject;
  headers?: z.ZodObject;
  body?: object;
  answer: [status: number, mediaType?: string, body?: BodyName];
  refusals?: (keyof typeof REFUSALS)[];
  open?: true;
}

function ref(name: BodyName): object {
  return { $ref: `#/components/schemas/${name}` };
}

const JSON_TYPE = 'application/json';
const SPEC_CONTENT = {
  schema: { oneOf: [ref('Spec'), ref('PresetChoice'), ref('SpecText')] },
  example: { preset: 'short-flows' },
};
const SPEC_BODY = {
  [JSON_TYPE]: SPEC_CONTENT,
  'application/yaml': { schema: SPEC_CONTENT.schema },
};
const SPEC_REFUSALS = ['invalid-spec', 'too-large', 'unsupported-type'] as const;

// biome-ignore format: a table reads best with a row to an operation
const OPERATIONS: Operation[] = [
  { route: 'post /api/experiments', id: 'submitExperiment', summary: 'Queue a spec or a preset',
    description: 'Answers once the experiment is on disk; a refused one leaves nothing behind. ' +
      'The same `Idempotency-Key` and spec give the same experiment for as long as it is stored, ' +
      'also after a restart. `attachments` may stand in the spec, or beside its text in `spec`.',
    headers: submitHeadersSchema, body: SPEC_BODY, answer: [202, JSON_TYPE, 'Accepted'],
    refusals: [...SPEC_REFUSALS, 'no-agents', 'key-reused', 'queue-full', 'unavailable', 'disk-full'] },
  { route: 'get /api/experiments', id: 'listExperiments', summary: 'List experiments, newest first',
    query: listQuerySchema, answer: [200, JSON_TYPE, 'ExperimentPage'], refusals: ['bad-request'] },
  { route: 'get /api/experiments/{id}', id: 'getResult', summary: 'The result so far',
    description: 'A finished one has an `ETag`.',
    query: resultQuerySchema, answer: [200, JSON_TYPE, 'Result'], refusals: ['not-found', 'unreadable'] },
  { route: 'get /api/experiments/{id}/events', id: 'followExperiment', summary: 'Events from the start until it ends',
    headers: eventHeadersSchema, answer: [200, 'text/event-stream', 'Event'], refusals: ['not-found'] },
  { route: 'post /api/experiments/{id}/cancel', id: 'cancelExperiment', summary: 'Stop it, and keep its finished runs',
    description: 'Answers with its state within 5 s. A finished experiment stays as it is. ' +
      'One that another orchestrator on the data folder runs is a conflict.',
    answer: [200, JSON_TYPE, 'Accepted'], refusals: ['not-found', 'conflict'] },
  { route: 'post /api/experiments/{id}/resume', id: 'resumeExperiment', summary: 'Queue its runs that have not completed',
    description: 'With none, or while it runs, nothing changes. One that another version began, ' +
      'or that another orchestrator on the data folder runs, is a conflict.',
    answer: [200, JSON_TYPE, 'Resumed'], refusals: ['not-found', 'conflict', 'no-agents', 'queue-full', 'unreadable', 'unavailable', 'disk-full'] },
  { route: 'delete /api/experiments/{id}', id: 'deleteExperiment', summary: 'Remove it with all its files',
    description: 'One that still runs is a conflict.',
    answer: [204], refusals: ['not-found', 'conflict'] },
  { route: 'get /api/experiments/{id}/export.csv', id: 'exportCsv', summary: 'The result as a table',
    query: csvQuerySchema, answer: [200, 'text/csv'], refusals: ['not-found', 'unreadable'] },
  { route: 'get /api/experiments/{id}/logs', id: 'getLogs', summary: 'The log of all its runs',
    answer: [200, 'text/plain'], refusals: ['not-found'] },
  { route: 'get /api/experiments/{id}/runs/{runId}/artifacts/{name}', id: 'getArtifact',
    summary: 'A trace, capture or collected file', answer: [200, 'application/octet-stream'], refusals: ['not-found'] },
  { route: 'post /api/validate', id: 'validateSpec', summary: 'Check a spec and fill in its defaults',
    description: '`estimatedSec` is a rough guess at the time of its runs, one after another. ' +
      'It needs neither Redis nor agents.',
    body: SPEC_BODY, answer: [200, JSON_TYPE, 'Validation'], refusals: [...SPEC_REFUSALS, 'queue-full'] },
  { route: 'get /api/agents', id: 'listAgents', summary: 'The agents, and what each can do',
    answer: [200, JSON_TYPE, 'AgentList'], refusals: ['unavailable'] },
  { route: 'get /api/presets', id: 'listPresets', summary: 'The presets', answer: [200, JSON_TYPE, 'PresetList'] },
  { route: 'get /api/models', id: 'listModels', summary: "The names for a host's like", answer: [200, JSON_TYPE, 'ModelList'] },
  { route: 'get /api/spec.schema.json', id: 'getSpecSchema', summary: 'JSON Schema of a spec', open: true,
    answer: [200, JSON_TYPE] },
  { route: 'post /api/session', id: 'signIn', summary: 'Trade the token for a cookie', open: true,
    description: 'For browsers, which can add no header to an EventSource or a download. ' +
      'The cookie is HttpOnly and SameSite=Strict, and lasts a week or until the token changes.',
    body: { [JSON_TYPE]: { schema: ref('Session') } }, answer: [204], refusals: ['unauthorized'] },
  { route: 'delete /api/session', id: 'signOut', summary: 'Drop the cookie', open: true, answer: [204] },
  { route: 'get /metrics', id: 'getMetrics', summary: 'Metrics for Prometheus', answer: [200, 'text/plain'] },
  { route: 'get /healthz', id: 'getHealth', summary: 'Whether it can take experiments', open: true,
    answer: [200, JSON_TYPE, 'Health'], refusals: ['unavailable'] },
];

function componentsOf(
  bodies: Record<string, z.ZodType>,
  io: 'input' | 'output',
): Record<string, JsonSchema> {
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of Object.entries(bodies)) registry.add(schema, { id });
  const { schemas } = z.toJSONSchema(registry, {
    io,
    uri: (id: string): string => `#/components/schemas/${id}`,
  });
  // zod gives shared parts a component named "__shared", for requests and responses alike.
  const renamed: Record<string, JsonSchema> = JSON.parse(
    JSON.stringify(schemas).replace(/__shared#?/g, `${io}Parts`),
  );
  return Object.fromEntries(
    Object.entries(renamed).map(([id, { $id, $schema, ...schema }]) => [id, schema]),
  );
}

function parametersOf(where: 'query' | 'header', fields: z.ZodObject | undefined): object[] {
  const { properties = {} } = fields ? z.toJSONSchema(fields, { io: 'input' }) : {};
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = property as JsonSchema;
    return { name, in: where, description, schema };
  });
}

function describe({
  route,
  id,
  summary,
  description,
  query,
  headers,
  body,
  answer,
  refusals = [],
  open,
}: Operation): object {
  const [status, mediaType, bodyName] = answer;
  const responses: Record<number, { description: string; content?: object }> = {
    [status]: {
      description: summary,
      content: mediaType ? { [mediaType]: { schema: bodyName ? ref(bodyName) : {} } } : undefined,
    },
  };
  for (const kind of [
    ...refusals,
    'forbidden',
    ...(open ? [] : ['unauthorized' as const]),
  ] as const) {
    const [code, title] = REFUSALS[kind];
    responses[code] = {
      description: [responses[code]?.description, title].filter(Boolean).join('. '),
      content: { 'application/problem+json': { schema: ref('Problem') } },
    };
  }
  const inPath = [...route.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }));
  return {
    operationId: id,
    summary,
    description,
    tags: [route.includes('/experiments') ? 'Experiments' : 'Testbed'],
    security: open ? [] : undefined,
    parameters: [...inPath, ...parametersOf('query', query), ...parametersOf('header', headers)],
    requestBody: body && { required: true, content: body },
    responses,
  };
}

/** Made from the schemas that check the requests and type the answers. */
export function openApiDocument(): object {
  const paths: Record<string, object> = {};
  for (const operation of OPERATIONS) {
    const [method, path] = operation.route.split(' ') as [string, string];
    paths[path] = { ...paths[path], [method]: describe(operation) };
  }
  return {
    openapi: '3.1.0',
    info: {
      title: 'vflood-testbed',
      version: VERSION,
      description:
        'Queue experiments, follow them and fetch their results. A token is needed only where one is set.',
    },
    security: [{}, { token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: 'http', scheme: 'bearer' } },
      schemas: {
        ...componentsOf(REQUEST_BODIES, 'input'),
        ...componentsOf(RESPONSE_BODIES, 'output'),
      },
    },
  };
}
