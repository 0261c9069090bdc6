import { PassThrough, Readable } from 'node:stream';
import { setImmediate as settle } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { deferred } from '../../../util/promises.ts';
import { LiveLines } from '../../../workloads/command/live-lines.ts';
import { StepLife } from '../../../workloads/command/step-life.ts';
import { StepOutput } from '../../../workloads/command/step-output.ts';

/** Plays events and exit codes to a step. Gives how often it started, and how it ended, if it has. */
async function play(background: boolean, script: (string | number)[]) {
  const exits = [];
  const spawn = () => {
    const { promise: exited, resolve } = deferred<number>();
    let isAlive = true;
    const end = async (code) => {
      isAlive = false;
      resolve(code);
    };
    exits.push(end);
    const streams = {
      stdin: new PassThrough(),
      stdout: Readable.from([]),
      stderr: Readable.from([]),
    };
    return {
      ...streams,
      exited,
      isAlive: () => isAlive,
      stop: () => end(143),
      kill: () => end(137),
    };
  };
  const events = script
    .filter((each) => each === 'kill' || each === 'restart')
    .map((each) => ({ do: each, step: 'db' }));
  const life = new StepLife(
    { name: 'db', run: ['db'], background },
    { spawn, spawnFamily: spawn },
    events,
  );
  const outcome = { refusals: [] };
  void life.run(new StepOutput(() => 100)).then((ending) => Object.assign(outcome, ending));
  for (const action of script) {
    const refusal = typeof action === 'number' ? void exits.at(-1)(action) : life[action]();
    if (refusal) outcome.refusals.push(refusal);
    for (const _turn of [1, 2, 3]) await settle();
  }
  return { starts: exits.length, ...outcome };
}

it.each([
  [true, ['kill'], { starts: 1, exitCode: 137, hasFailed: false }],
  [true, ['kill', 'restart', 'stop'], { starts: 2, exitCode: 143, hasFailed: false }],
  [true, ['restart', 'restart', 1], { starts: 3, exitCode: 1, hasFailed: true }],
  [true, [0, 'restart', 0], { starts: 2, exitCode: 0, hasFailed: false }],
  [false, ['kill', 'restart', 0], { starts: 2, exitCode: 0, hasFailed: false }],
  [true, ['kill', 'kill'], { starts: 1, exitCode: 137, refusals: ['the step was not running'] }],
  [
    true,
    ['kill', 'stop', 'restart'],
    { starts: 1, exitCode: 137, refusals: ['the step was over'] },
  ],
  [false, [0, 'restart'], { starts: 1, exitCode: 0, refusals: ['the step was over'] }],
  [true, [2, 'restart'], { starts: 1, hasFailed: true, refusals: ['the step was over'] }],
])('in the background: %s, with %j', async (background, script, expected) => {
  expect(await play(background, script)).toMatchObject({ refusals: [], ...expected });
});

it('keeps the start and the end of a stream, and passes on whole lines and characters', async () => {
  const output = new StepOutput(() => 40);
  const watch = output.watch();
  const bytes = Buffer.from(`größe\n${'x\n'.repeat(100)}FATAL`);
  await output.follow(
    'stderr',
    Readable.from(
      [...bytes].map((byte) => Buffer.of(byte)),
      { objectMode: false },
    ),
  );
  expect(output.text('stderr')).toMatch(/^größe\n[x\n]+\[… cut here …\][x\n]+FATAL$/);
  expect(
    watch
      .take()
      .map(({ text }) => text)
      .join('\n'),
  ).toBe(String(bytes));
  expect(output.lastWords).toMatch(/Its last lines:.*\nx\nFATAL$/s);
});

it('shows the newest of a flood of lines, and says how much it left out', () => {
  const live = new LiveLines();
  const flood = (atMs: number) => [
    { stream: 'stdout', atMs, text: `${'123456789\n'.repeat(100_000)}last` },
  ];
  expect(live.shown([{ stream: 'stdout', atMs: 0, text: 'a\r\n\nb\r' }], false)).toBe('a\n\nb');
  const [first, second] = [live.shown(flood(0), false), live.shown(flood(1000), false)];
  expect([first.length, second.length].map((length) => Math.round(length / 1000))).toEqual([64, 4]);
  expect(second).toMatch(/^\[\d+ characters not shown\]\n(123456789\n)+last$/);
});
