import { request } from 'node:http';
import { Validator } from '@seriousme/openapi-schema-validator';
import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { describe, expect, it } from 'vitest';
import {
  agentListSchema,
  modelListSchema,
  presetListSchema,
  problemSchema,
  validationSchema,
} from '../../../protocol/api.ts';
import { LIMITS } from '../../../protocol/limits.ts';
import { listModels } from '../../../protocol/spec/models/table.ts';
import { eventually, measuring, specWith, startBench } from '../../support/orchestrator.ts';
import { ONE_GUEST_OLIO } from '../../support/specs.ts';

const TOKEN = 'a-token-for-this-test';

/** fetch will not send a Host or a Sec-Fetch header of our choosing. */
function statusOf(url: string, headers: Record<string, string>, method = 'GET') {
  return new Promise((resolve, reject) => {
    request(url, { method, headers }, (response) => resolve(response.resume().statusCode))
      .on('error', reject)
      .end();
  });
}

function follow(response: Response) {
  const events: EventSourceMessage[] = [];
  const parser = createParser({ onEvent: (event) => events.push(event) });
  const ended = response
    .body!.pipeThrough(new TextDecoderStream())
    .pipeTo(new WritableStream({ write: parser.feed }));
  return { events, all: ended.then(() => events) };
}

describe('submitting', () => {
  it('refuses bad requests with a problem that names the cause, and queues nothing', async () => {
    const bench = await startBench();
    await bench.agents(2);
    const api = await bench.orchestrator();
    const yaml = { 'content-type': 'application/yaml' };
    const submit = (body: unknown, headers = {}) => api.post('/api/experiments', body, headers);
    const cases: [Promise<Response>, number, RegExp][] = [
      [submit(specWith({ link: { rate: 'fast' } })), 400, /link\.rate.*not a rate/],
      [submit('name: a\nname: b\n', yaml), 400, /line 2/],
      [submit('{"name": '), 400, /line 1/],
      [submit(''), 400, /empty/],
      [submit({ preset: '../package' }), 400, /none is named.*short-flows/],
      [submit({ preset: 'short-flows', seed: 2 }), 400, /seed: cannot stand beside preset/],
      [
        submit(specWith({ repetitions: 1500, sweep: { offload: ['none', 'both'] } })),
        400,
        /limit is 2000/,
      ],
      [submit(specWith(), { 'content-type': 'text/plain' }), 415, /application\/json/],
      [submit(specWith(), { 'idempotency-key': 'k'.repeat(300) }), 400, /idempotency-key/],
      [submit('#'.repeat(LIMITS.specBytes + 1), yaml), 413, /limit is 1000000 bytes/],
      [api.get('/api/experiments?limit=0'), 400, /limit/],
      [api.get('/api/experiments?state=done'), 400, /state.*completed/],
      [api.get('/api/experiments?serach=a'), 400, /serach/],
      [api.get('/api/experiments/..%2Flocks'), 404, /no experiment/],
      [api.get('/api/experiments/%zz'), 400, /decode/],
      [api.get('/api/experiments/absent/events'), 404, /no experiment/],
      [api.get('/api/nothing'), 404, /GET \/api\/nothing/],
    ];
    for (const [answer, status, detail] of cases) {
      const response = await answer;
      expect(response.headers.get('content-type')).toMatch(/^application\/problem\+json/);
      const problem = problemSchema.parse(await response.json());
      expect([response.status, problem]).toMatchObject([
        status,
        { status, detail: expect.stringMatching(detail) },
      ]);
    }
    expect((await api.json('/api/experiments')).total).toBe(0);
  });

  it('reads a preset by name, and its file in UTF-16, alike, and lists the models', async () => {
    const api = await (await startBench()).orchestrator();
    const preset = presetListSchema
      .parse(await api.json('/api/presets'))
      .presets.find((p) => p.name === 'short-flows')!;
    const byName = validationSchema.parse(
      await (await api.post('/api/validate', { preset: preset.name })).json(),
    );
    const bytes = Buffer.from(`\uFEFF${preset.text}`, 'utf16le');
    expect(
      await (await api.post('/api/validate', bytes, { 'content-type': 'application/yaml' })).json(),
    ).toEqual(byName);
    expect(byName).toMatchObject({ runs: preset.runs, estimatedSec: preset.estimatedSec });
    expect(preset.estimatedSec).toBeGreaterThan(0);
    expect(modelListSchema.parse(await api.json('/api/models')).models).toEqual(listModels());
  });

  it('makes one experiment of requests with one Idempotency-Key, also across a restart', async () => {
    const bench = await startBench();
    await bench.agents(2);
    const first = await bench.orchestrator();
    const send = async (api: typeof first, spec: object) =>
      (await api.post('/api/experiments', spec, { 'idempotency-key': 'k' })).json();
    const answers = await Promise.all([1, 2, 3].map(() => send(first, specWith())));
    await first.close();
    const second = await bench.orchestrator();
    answers.push(await send(second, specWith()));

    expect(answers.map(({ id }) => id)).toEqual(Array(4).fill(answers[0].id));
    expect(await send(second, specWith({ seed: 2 }))).toMatchObject({ status: 422 });
    expect((await second.json('/api/experiments')).total).toBe(1);
  });
});

describe('reading', () => {
  it('streams events live, replays them without Redis, and resumes after an id', async () => {
    const bench = await startBench();
    let release = () => {};
    const released = new Promise<void>((resolve) => {
      release = resolve;
    });
    await bench.agents(1, async ({ emit }) => {
      await emit({
        type: 'sample',
        sample: { atSec: 1, guest: 'sender', values: { opsPerSec: 31.5 } },
      });
      await emit({ type: 'progress', phase: 'steady', fraction: 0.5 });
      await released;
      const time = new Date().toISOString();
      await emit({
        type: 'log',
        time,
        level: 'info',
        source: 'sender',
        message: 'one\u001b[2J\ntwo',
      });
      return {};
    });
    const api = await bench.orchestrator();
    const id = await api.submit(specWith({ workload: ONE_GUEST_OLIO }, 1));
    const path = `/api/experiments/${id}`;
    const live = follow(await api.get(`${path}/events`));
    await eventually(() =>
      expect(JSON.parse(live.events.at(-1)!.data)).toMatchObject({
        state: 'running',
        progress: { fraction: 0.5 },
      }),
    );
    expect(await (await api.get('/metrics')).text()).toMatch(
      /^vflood_olio_operations_per_second\{.*\} 31.5$/m,
    );
    expect(agentListSchema.parse(await api.json('/api/agents')).agents).toMatchObject([
      { state: 'busy' },
    ]);
    release();

    const numbered = (await live.all).filter(
      (event) => event.event !== 'state' && event.event !== 'ping',
    );
    const last = live.events.at(-1)!;
    expect(numbered.map(({ event }) => event)).toEqual(['log', 'sample', 'progress', 'log']);
    expect(JSON.parse(last.data)).toMatchObject({ state: 'completed' });
    expect(await (await api.get('/metrics')).text()).not.toContain('31.5');
    await bench.server.kill();
    expect(await follow(await api.get(`${path}/events`)).all).toEqual([...numbered, last]);
    const resumed = follow(await api.get(`${path}/events`, { 'last-event-id': numbered[1]!.id }));
    expect(await resumed.all).toEqual([...numbered.slice(2), last]);
    expect(await (await api.get(`${path}/logs`)).text()).toMatch(
      / p0-r0 sender: one\[2J\n {4}two\n$/,
    );
  });

  it('gives a result in brief, as CSV with names kept as text, and not at all if it is unchanged', async () => {
    const bench = await startBench();
    await bench.agents(2, measuring);
    const api = await bench.orchestrator();
    const { id, points } = await api.run(
      specWith({ name: '=SUM(1,"<b>")', sweep: { offload: ['none', 'vflood'] } }),
    );
    const path = `/api/experiments/${id}`;

    const brief = await api.get(`${path}?detail=summary`);
    expect((await brief.json()).points[1]).toEqual({
      ...points[1],
      runs: [{ ...points[1]!.runs[0], observations: {} }],
    });
    expect(await statusOf(api.url + path, { 'if-none-match': brief.headers.get('etag')! })).toBe(
      304,
    );
    const summary = (await (await api.get(`${path}/export.csv`)).text()).split('\r\n');
    expect(summary[0]).toMatch(/^id,experiment,point,offload,metric,n,median,/);
    expect(summary[2]).toContain(`${id},"'=SUM(1,""<b>"")",1,vflood,completionMs,3,101,`);
    const values = (await (await api.get(`${path}/export.csv?rows=values`)).text())
      .trimEnd()
      .split('\r\n');
    expect(values.map((row) => row.split(',').at(-1))).toEqual([
      'value',
      '400',
      '404',
      '408',
      '100',
      '101',
      '102',
    ]);
    expect((await api.json('/api/experiments?search=sum(')).total).toBe(1);
    expect((await api.json('/api/experiments?search=olio')).total).toBe(0);
  });

  it('has a valid OpenAPI document, whose every route exists', async () => {
    const api = await (await startBench()).orchestrator();
    const document = await api.json('/openapi.json');
    const validator = new Validator();
    expect(await validator.validate(structuredClone(document))).toEqual({ valid: true });
    validator.resolveRefs();
    for (const [path, operations] of Object.entries<object>(document.paths)) {
      for (const method of Object.keys(operations)) {
        const answer = await fetch(api.url + path.replace(/[{}]/g, ''), { method });
        expect(await answer.text()).not.toContain('nothing answers');
      }
    }
    expect(await api.json('/api/spec.schema.json')).toMatchObject({
      required: ['hosts', 'workload'],
    });
  });
});

describe('access', () => {
  it('is refused to other pages, and to names that are not loopback', async () => {
    const bench = await startBench();
    for (const options of [{}, { publishedOnLoopback: true }]) {
      const { url } = await bench.orchestrator(options);
      const list = `${url}/api/experiments`;
      expect(url).toMatch(/^http:\/\/127\.0\.0\.1:/);
      expect(await statusOf(list, { host: 'localhost:9', origin: 'http://localhost:9' })).toBe(200);
      expect(
        await statusOf(url, { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }),
      ).not.toBe(403);
      for (const headers of <Record<string, string>[]>[
        { host: 'rebound.example' },
        { host: '127.0.0.1.rebound.example' },
        { origin: 'http://other.example' },
        { origin: 'http://127.0.0.1:1' },
        { origin: 'null' },
        { 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'script' },
      ]) {
        expect([
          headers,
          await statusOf(list, headers),
          await statusOf(list, headers, 'POST'),
        ]).toEqual([headers, 403, 403]);
      }
    }
  });

  it('needs a good token before it listens beyond loopback', async () => {
    const bench = await startBench();
    await expect(bench.orchestrator({ host: '0.0.0.0' })).rejects.toThrow(/needs a token/);
    await expect(bench.orchestrator({ token: 'short' })).rejects.toThrow(/at least 16/);
  });

  it('with a token, admits only the token or the cookie that it buys', async () => {
    const bench = await startBench();
    const api = await bench.orchestrator({ token: TOKEN });
    expect((await api.post('/api/session', { token: `${TOKEN}x` })).status).toBe(401);
    const setCookie = (await api.post('/api/session', { token: TOKEN })).headers.get('set-cookie')!;
    expect(setCookie).toMatch(/HttpOnly; SameSite=Strict/);
    expect(setCookie).not.toContain(TOKEN);
    const cookie = setCookie.split(';')[0]!;

    const parts = ['', '/events', '/logs', '/export.csv', '/runs/r/artifacts/a'].map(
      (part) => `/api/experiments/x${part}`,
    );
    for (const path of ['/metrics', '/api/agents', '/api/presets', '/api/experiments', ...parts]) {
      for (const headers of [
        {},
        { authorization: 'Bearer wrong' },
        { cookie: cookie.replace('=', '=9') },
      ]) {
        expect((await api.get(path, headers)).status).toBe(401);
      }
      for (const headers of [{ authorization: `Bearer ${TOKEN}` }, { cookie }]) {
        expect((await api.get(path, headers)).status).toBe(parts.includes(path) ? 404 : 200);
      }
    }
    expect((await api.post('/api/experiments', specWith())).status).toBe(401);
    expect(
      (await api.post('/api/experiments', specWith(), { cookie, origin: 'http://127.0.0.1:1' }))
        .status,
    ).toBe(403);
    expect((await api.get('/healthz')).status).toBe(200);
  });
});
