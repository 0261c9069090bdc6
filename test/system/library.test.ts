import { expect, it, onTestFinished } from 'vitest';
import { builtFile } from '../../util/installation.ts';
import { nodeRunning } from '../support/consumer.ts';
import { Enclosure } from '../support/enclosure.ts';
import { TWO_PLAIN_HOSTS } from '../support/specs.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const STORE_MODULE = builtFile('orchestrator/store/result-store.js');

const PREAMBLE = `
  import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
  import { run } from ${JSON.stringify(builtFile('library/index.js'))};
  const running = (...argv) => ({
    hosts: ${JSON.stringify(TWO_PLAIN_HOSTS)},
    workload: { kind: 'command', steps: [{ on: 'sender', run: argv }] },
  });`;

/** What the caller's own process still holds, which its exit would otherwise hide. */
const HELD = `[
  ...['SIGINT', 'SIGTERM', 'SIGHUP'].filter((name) => process.listenerCount(name) > 0),
  ...readFileSync('/proc/thread-self/children', 'utf8').split(' ').filter(Boolean),
  ...readdirSync('/proc/self/fd')
    .map((fd) => { try { return readlinkSync('/proc/self/fd/' + fd); } catch { return ''; } })
    .filter((target) => /^net:|tun|bpf|vflood-/.test(target)),
]`;

/** Runs a program that sets `answer`. It must end by itself, in silence, and leave nothing. */
async function answerOf(program: string) {
  const enclosure = new Enclosure();
  onTestFinished(() => enclosure.remove());
  const epilogue = `console.log(JSON.stringify({ answer, held: ${HELD} }));`;
  const child = enclosure.spawn(nodeRunning([PREAMBLE, program, epilogue].join('\n')));
  expect(await child.exited, child.output).toBe(0);
  expect(enclosure.leftovers()).toEqual([]);
  const { answer, held } = JSON.parse(child.output);
  expect(held).toEqual([]);
  return answer;
}

describeOnRealKernel('the library', () => {
  it('runs two experiments at once in one folder, and then one that fails', async () => {
    const answer = await answerOf(`
      const results = await Promise.all(['a', 'b'].map((word) => run(running('echo', word))));
      const error = await run(running('false')).catch((thrown) => thrown);
      const answer = {
        printed: results.map((result) => result.points[0].runs[0].outputs[0].stdout),
        failure: [error.name, error.result.state],
        stored: readdirSync('vflood-data/experiments').length,
      };`);
    expect(answer).toEqual({
      printed: ['a\n', 'b\n'],
      failure: ['ExperimentError', 'failed'],
      stored: 3,
    });
  });

  it('gives each host an agent of its own, also where only the sweep adds the host', async () => {
    const answer = await answerOf(`
      const sweep = { 'hosts.extra': [null, { scheduler: 'none', guests: { third: {} } }] };
      const { points } = await run({ ...running('true'), sweep });
      const answer = points.map(({ runs }) =>
        new Set(Object.values(runs[0].hosts).map(({ agent }) => agent)).size);`);
    expect(answer).toEqual([2, 3]);
  });

  it.each([
    ['starting', []],
    ['progress', ['cancelled']],
  ])('cleans up after an abort at the event "%s"', async (type, states) => {
    const answer = await answerOf(`
      import { ResultStore } from ${JSON.stringify(STORE_MODULE)};
      const controller = new AbortController();
      const onEvent = ({ type, phase }) =>
        type === '${type}' && phase !== '' && controller.abort('enough');
      const options = { data: 'results', signal: controller.signal, onEvent };
      const reason = await run(running('sleep', '600'), options).catch((thrown) => thrown);
      const records = await new ResultStore('results').records();
      const answer = { reason, states: records.map(({ state }) => state) };`);
    expect(answer).toEqual({ reason: 'enough', states });
  });
});
