import { describe, expect, it } from 'vitest';
import { vflood } from '../support/command.ts';
import { json, posting } from './support/api.ts';
import { expectFactsKept } from './support/kept.ts';
import { pinned } from './support/pins.ts';
import { narrowedBounds, schemaFacts } from './support/schema-facts.ts';

interface Pin {
  written: object;
  spec: { sweep: object };
  runs: number;
}

const presets: Record<string, Pin> = pinned('presets');
const defaults: Record<string, Pin> = pinned('defaults');

describe.each([
  ['the preset', presets],
  ['the minimal spec', defaults],
])('%s', (_kind, pins) => {
  it.each(Object.entries(pins))('%s, as released, means the same', async (_name, pin) => {
    const { written, spec, runs } = pin;
    // A resolved spec is input too: that is how a result is repeated.
    for (const input of [written, spec]) {
      const now = await json('/api/validate', posting(input));
      expect(now).toMatchObject({ spec, runs });
      // The order decides the points' numbers and their baselines.
      expect(Object.keys(now.spec.sweep)).toEqual(Object.keys(spec.sweep));
    }
  });
});

it('still has every preset by its name', async () => {
  const listed: { name: string }[] = (await json('/api/presets')).presets;
  expectFactsKept(
    listed.map(({ name }) => name),
    Object.keys(presets),
  );
  for (const preset of Object.keys(presets)) {
    expect((await json('/api/validate', posting({ preset }))).runs).toBeGreaterThan(0);
  }
});

it('keeps every field, choice, default and range of the JSON Schema', async () => {
  const [now, released] = [await json('/api/spec.schema.json'), pinned('spec.schema')];
  expectFactsKept(schemaFacts(now, 'input'), schemaFacts(released, 'input'));
  expect(narrowedBounds(now, released)).toEqual([]);
});

it('resolves standard input with overrides on the command line', async () => {
  const { written, spec } = defaults.transfer!;
  const overrides = ['link.delay=5ms', 'hosts.*.slice=10ms', 'sweep.link.loss=[0%, 1%]'];
  const args = ['validate', '-', '--json', ...overrides.flatMap((each) => ['--set', each])];
  const { code, stdout } = await vflood(args, { input: JSON.stringify(written) });
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    ...spec,
    link: { delay: '5ms' },
    hosts: { one: { slice: '10ms' }, two: { slice: '10ms' } },
    sweep: { 'link.loss': ['0%', '1%'] },
  });
});
