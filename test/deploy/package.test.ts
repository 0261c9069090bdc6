import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { start } from '../support/command.ts';
import { consumerProject, nodeRunning } from '../support/consumer.ts';
import { specWith, startBench } from '../support/orchestrator.ts';

async function printedBy(code: string) {
  const argv = nodeRunning(code);
  const { stdout, ...ending } = await start(argv, { cwd: consumerProject() }).ended;
  expect(ending).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

test('it exports these names and no others', async () => {
  const names = await printedBy(
    "console.log(JSON.stringify(Object.keys(await import('vflood-testbed'))))",
  );
  expect(names).toEqual(['ExperimentError', 'SpecError', 'run', 'validate']);
});

test('its files resolve by their paths', async () => {
  const paths = ['dist/cli/main.js', 'package.json', 'experiments/olio-quick.yaml', 'docs/cli.md'];
  const resolved = await printedBy(`
    import { createRequire } from 'node:module';
    import { fileURLToPath } from 'node:url';
    const names = ${JSON.stringify(paths)}.map((path) => 'vflood-testbed/' + path);
    const bare = ['vflood-testbed/dist/cli/main', 'vflood-testbed/package'];
    console.log(JSON.stringify([
      names.map((name) => fileURLToPath(import.meta.resolve(name))),
      [...names, ...bare].map((name) => createRequire(import.meta.url).resolve(name)),
    ]));`);
  const files = paths.map((path) => join(PACKAGE_ROOT, path));
  expect(resolved).toEqual([files, [...files, ...files.slice(0, 2)]]);
});

test('away from Linux it runs on a server, loads no native module, and lets go', async () => {
  const bench = await startBench();
  await bench.agents(2);
  const { url } = await bench.orchestrator();
  const hook = `export function resolve(name, context, next) {
    if (/^(koffi|ioredis|bullmq|express|sharp|dockerode|pino|ora)$/.test(name))
      throw new Error('loaded ' + name);
    return next(name, context);
  }`;
  const printed = await printedBy(`
    import { register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    Object.defineProperty(process, 'platform', { value: 'darwin' });
    const { run } = await import('vflood-testbed');
    const { state } = await run(${JSON.stringify(specWith())}, { server: '${url}' });
    const refusal = await run('short-flows').catch((error) => error.message);
    console.log(JSON.stringify({ state, refusal }));`);
  expect(printed).toEqual({
    state: 'completed',
    refusal: expect.stringMatching(/needs Linux, not darwin.\nGive the option "server"/),
  });
});

const TYPED_USE = `
import { ExperimentError, run, SpecError, type SpecInput, validate } from 'vflood-testbed';

const hosts = { a: { guests: { one: {}, two: {} } } };
const workload = { kind: 'transfer', from: 'one', to: 'two', size: '1MB' } as const;
const spec: SpecInput = { hosts, workload };
const result = await run(spec, { data: 'results', signal: AbortSignal.timeout(1) });
export const ratio: number | undefined = result.points[0]?.gains.completionMs?.ratio;
await run(result.spec, { onEvent: (event) => event.type === 'progress' && event.phase });
await run((await validate('short-flows', { set: ['seed=2'] })).spec);
await run({ hosts, workload, sweep: { offload: ['none', 'vflood'] } } as const);
export const detailOf = (error: unknown): string | undefined =>
  error instanceof SpecError ? error.issues[0]?.path
  : error instanceof ExperimentError ? error.result.id : undefined;

// @ts-expect-error
await run({ hosts, workload, sead: 1 });
// @ts-expect-error
await run({ hosts, workload, seed: 'one' });
const whole = { name: 'whole', seed: 1, sweep: {}, hosts, workload };
// @ts-expect-error
await run({ ...whole, offload: 'flood' });
// @ts-expect-error
await run({ ...whole, workload: { ...workload, cuont: 2 } });
// @ts-expect-error
await run({ ...whole, hosts: { a: { scheduler: 'turn', guests: {} } } });
// @ts-expect-error
await run(spec, { sever: 'localhost' });
// @ts-expect-error
result.pionts;
`;

test.each([
  ['nodenext', 'nodenext'],
  ['esnext', 'bundler'],
])('its types hold under module %s and resolution %s', async (module, moduleResolution) => {
  const cwd = consumerProject();
  const compilerOptions = { module, moduleResolution, target: 'es2022', strict: true, types: [] };
  writeFileSync(join(cwd, 'use.mts'), TYPED_USE);
  writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  const tsc = join(PACKAGE_ROOT, 'node_modules/.bin/tsc');
  expect(await start([tsc, '--noEmit'], { cwd }).ended).toMatchObject({ code: 0, stdout: '' });
});
