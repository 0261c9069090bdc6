import { getEventListeners, once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { ExperimentError, run, SpecError, validate } from '../../../library/index.ts';
import { measuring, specWith, startBench } from '../../support/orchestrator.ts';
import type { Script } from '../../support/scripted-agent.ts';

const TOKEN = 'a-token-of-some-length';
const REASON = new Error('enough');
const endless: Script = ({ untilRevoked }) => untilRevoked();

async function startServer(script: Script, token?: string) {
  const bench = await startBench();
  await bench.agents(2, script);
  const api = await bench.orchestrator({ token });
  const states = async () =>
    (await api.json('/api/experiments')).experiments.map(({ state }) => state);
  return { api, server: api.url, states };
}

async function startStandIn(answer) {
  const server = createServer(answer);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** Options that abort at the first event of a type. */
function abortingAt(type: string) {
  const controller = new AbortController();
  return {
    signal: controller.signal,
    onEvent: (event) => event.type === type && controller.abort(REASON),
  };
}

test('it gives the result, tells of progress, and can repeat it', async () => {
  const { server } = await startServer(measuring, TOKEN);
  const spec = specWith({ sweep: { offload: ['none', 'vflood'] } });
  spec.hosts.h1 = { ...spec.hosts.h1, scheduler: 'none', neighbours: { count: 2 } };
  await expect(run(spec, { server })).rejects.toThrow('give the right one as the option "token"');

  const events = [];
  const options = { server: new URL(server), token: TOKEN, signal: new AbortController().signal };
  const result = await run(spec, { ...options, set: ['seed=5'], onEvent: (e) => events.push(e) });
  expect(result).toMatchObject({ state: 'completed', spec: { seed: 5 } });
  expect(result.points[1].gains.completionMs.ratio).toBeCloseTo(4);
  expect(events[0]).toMatchObject({ type: 'warning', about: 'spec' });
  expect(events.at(-1)).toMatchObject({ id: result.id, progress: { runsFinished: 2 } });

  const repeats = await Promise.all([run(result.spec, options), run(result.spec, options)]);
  expect(repeats.map((each) => each.spec)).toEqual([result.spec, result.spec]);
  expect(new Set([result, ...repeats].map(({ id }) => id)).size).toBe(3);
  expect(getEventListeners(options.signal, 'abort')).toEqual([]);
});

test('validate answers as the API does', async () => {
  const { api } = await startServer(measuring);
  const answer = await api.post('/api/validate', { preset: 'olio-quick' });
  expect(await validate('olio-quick')).toEqual(await answer.json());
});

test('a failed experiment rejects with its result', async () => {
  const { server } = await startServer(() => ({ failure: { cause: 'workload', message: 'oops' } }));
  const error = await run(specWith(), { server }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ExperimentError);
  expect(error.message).toMatch(/^experiment \S+ failed: .*oops/);
  expect(error.result.state).toBe('failed');
});

test('one that someone else cancels rejects with its result', async () => {
  const { api, server } = await startServer(endless);
  const onEvent = ({ type, id }) =>
    type === 'progress' && api.post(`/api/experiments/${id}/cancel`);
  const error = await run(specWith(), { server, onEvent }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(ExperimentError);
  expect(error.result.state).toBe('cancelled');
});

test('a bad spec is a SpecError, whether found here or by the server', async () => {
  const issue = { path: 'seed', message: 'is unknown to this release' };
  const server = await startStandIn((_, response) => {
    const problem = { type: 'urn:vflood:problem:invalid-spec', title: '', status: 400, detail: '' };
    response.writeHead(400).end(JSON.stringify({ ...problem, issues: [{ ...issue, line: 1 }] }));
  });
  await expect(run(specWith({ seed: -1 }))).rejects.toThrow(SpecError);
  const error = await run(specWith(), { server }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SpecError);
  expect(error.issues).toEqual([issue]);
});

test('an abort before the start submits nothing', async () => {
  const { server, states } = await startServer(measuring);
  await expect(run(specWith(), { server, signal: AbortSignal.abort(REASON) })).rejects.toBe(REASON);
  const controller = new AbortController();
  const running = run(specWith(), { server, signal: controller.signal });
  controller.abort(REASON);
  await expect(running).rejects.toBe(REASON);
  expect(await states()).toEqual([]);
});

test('an abort while it runs cancels it on the server', async () => {
  const { server, states } = await startServer(endless);
  await expect(run(specWith(), { server, ...abortingAt('progress') })).rejects.toBe(REASON);
  expect(await states()).toEqual(['cancelled']);
});

test('an abort while it is queued cancels it, and no other', async () => {
  const { api, server, states } = await startServer(endless);
  await api.submit(specWith());
  await expect.poll(states, { timeout: 20_000 }).toEqual(['running']);
  await expect(run(specWith(), { server, ...abortingAt('queued') })).rejects.toBe(REASON);
  expect(await states()).toEqual(['cancelled', 'running']);
});

test('an abort does not wait long for a silent server, and warns', async () => {
  const controller = new AbortController();
  const server = await startStandIn(() => controller.abort(REASON));
  const events = [];
  const startMs = performance.now();
  await expect(
    run(specWith(), { server, signal: controller.signal, onEvent: (event) => events.push(event) }),
  ).rejects.toBe(REASON);
  expect(performance.now() - startMs).toBeLessThan(25_000);
  expect(events).toMatchObject([{ message: expect.stringContaining('may still be running') }]);
});

function throwReason() {
  throw REASON;
}

test.each([
  ['throws', throwReason],
  ['rejects', async () => throwReason()],
])('an onEvent that %s cancels the experiment', async (_, onEvent) => {
  const { server, states } = await startServer(endless);
  await expect(run(specWith(), { server, onEvent })).rejects.toBe(REASON);
  expect(await states()).toEqual(['cancelled']);
});

test.each([
  [null, 'options must be an object, not Null'],
  ['results', 'options must be an object, not String'],
  [{ sever: 'x' }, 'no option "sever"; did you mean "server"?'],
  [{ server: '127.0.0.1:1', data: 'results' }, '"data" or "server", not both'],
  [{ server: '127.0.0.1:1', docker: '/docker.sock' }, '"docker" or "server", not both'],
  [{ maxParallelRuns: 0 }, 'must be a whole number from 1 up'],
  [{ token: TOKEN }, '"token" needs "server"'],
  [{ server: `http://me:${TOKEN}@127.0.0.1:1` }, '"server" must be an address'],
  [{ server: '127.0.0.1:1', token: `${TOKEN}\n` }, '"token" must be one line'],
  [{ data: '' }, `"data" must be a folder's path`],
  [{ set: 'seed=1' }, '"set" must be a list'],
  [{ signal: new AbortController() }, '"signal" must be an AbortSignal'],
  [{ onEvent: true }, '"onEvent" must be a function'],
])('the options %j are refused', async (options, cause) => {
  const error = await run(specWith(), options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(TypeError);
  expect(error.message).toContain(cause);
  expect(error.message).not.toContain(TOKEN);
});
