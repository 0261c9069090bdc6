import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, release } from 'node:os';
import { parseArgs } from 'node:util';
import { resultSchema } from '../../protocol/result/result.ts';
import { startTestbed, type TestbedClient } from '../support/testbed.ts';
import { channel } from './channel.ts';
import { chaos } from './chaos.ts';
import { againstClouds } from './clouds.ts';
import { falseGains } from './false-gains.ts';
import { againstKernel } from './kernel.ts';
import { linkAccuracy } from './link-accuracy.ts';
import { longLine } from './long-line.ts';
import { modelFigure } from './model-figure.ts';
import { noHarm, noHarmSpec } from './no-harm/no-harm.ts';
import { offloadLogic } from './offload-logic.ts';
import { replay } from './replay.ts';
import { markdownTable, type Row } from './row.ts';
import { firstPacket, idleCost, manyGuests } from './set-up.ts';
import { shortTurns } from './short-turns.ts';
import { sideBySide } from './side-by-side.ts';
import { sliceLateness } from './slice-lateness.ts';
import { stallAccuracy } from './stall-accuracy.ts';
import { throughput } from './throughput.ts';
import { againstXen } from './xen/against-xen.ts';

/* docs/performance.md gives the usage. Each benchmark's file begins with its method. */

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    result: { type: 'string' },
    cells: { type: 'string' },
    figure: { type: 'string' },
    seed: { type: 'string' },
    variants: { type: 'string' },
    'at-once': { type: 'string' },
    'spec-of': { type: 'string' },
  },
});

if (values['spec-of'] !== undefined) {
  console.log(noHarmSpec({ seed: values.seed, cells: values['spec-of'] }));
  process.exit(0);
}

async function olioResult(testbed: TestbedClient) {
  if (values.result === undefined) return testbed.run({ preset: 'olio-paper' });
  return resultSchema.parse(JSON.parse(readFileSync(values.result, 'utf8')));
}

const BENCHMARKS: Record<string, (testbed: TestbedClient) => Promise<Row[]>> = {
  logic: offloadLogic,
  idle: idleCost,
  'first-packet': firstPacket,
  modern: (testbed) => throughput(testbed, 'modern'),
  classic: (testbed) => throughput(testbed, 'linux-2.6.18'),
  link: linkAccuracy,
  stalls: stallAccuracy,
  'short-turns': shortTurns,
  kernel: againstKernel,
  clouds: againstClouds,
  xen: (testbed) => againstXen(testbed, values.cells),
  replay,
  channel,
  guests: manyGuests,
  'side-by-side': sideBySide,
  queue: longLine,
  chaos: () => chaos(values.seed),
  'false-gains': falseGains,
  'no-harm': () => noHarm(values),
  lateness: async (testbed) => sliceLateness(await olioResult(testbed)),
};

// These take longer than all the rest together, so they have to be asked for.
const slow = [
  'chaos',
  'false-gains',
  'no-harm',
  'xen',
  ...(values.result === undefined ? ['lateness'] : []),
];
const byDefault = Object.keys(BENCHMARKS).filter((name) => !slow.includes(name));
const names = positionals.length > 0 ? positionals : byDefault;
const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown !== undefined) {
  console.error(
    `no benchmark is named "${unknown}"; there are ${Object.keys(BENCHMARKS).join(', ')}`,
  );
  process.exit(2);
}

const rows: Row[] = [];
const testbed = await startTestbed({ agents: 5 });
for (const signal of ['SIGINT', 'SIGTERM'])
  process.once(signal, () => testbed.close().then(() => process.exit(1)));
try {
  for (const name of names) {
    console.error(`measuring ${name}`);
    try {
      rows.push(...(await BENCHMARKS[name]!(testbed)));
    } catch (error) {
      console.error(error);
      rows.push({ what: name, measured: 'failed', target: { text: '', isMet: false } });
    }
  }
} finally {
  await testbed.close();
}
console.log(
  `${availableParallelism()} cores of ${cpus()[0]?.model}, Linux ${release()}, Node ${process.version}\n`,
);
console.log(markdownTable(rows));
if (values.figure)
  writeFileSync(values.figure, modelFigure(rows.flatMap(({ pairs = [] }) => pairs)));
process.exitCode = rows.every(({ target }) => target?.isMet ?? true) ? 0 : 1;
