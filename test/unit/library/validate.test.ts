import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { SpecError, validate } from '../../../library/index.ts';
import { scratchFolder } from '../../support/command.ts';
import { specWith } from '../../support/orchestrator.ts';

async function issuesOf(spec, options?) {
  const error = await validate(spec, options).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(SpecError);
  return error.issues;
}

test('every form of a spec gives the same answer', async () => {
  const spec = specWith({ sweep: { offload: ['none', 'vflood'] } });
  const expected = await validate(spec);
  expect(expected).toMatchObject({ spec: { seed: 1 }, warnings: [], runs: 2 });

  const [file, stored] = ['my spec.yaml', 'result.json'].map((name) => join(scratchFolder(), name));
  writeFileSync(file, stringify(spec));
  writeFileSync(stored, JSON.stringify({ formatVersion: 1, spec: expected.spec }));
  for (const form of [
    expected.spec,
    { ...spec, description: undefined },
    runInNewContext(`(${JSON.stringify(spec)})`),
    stringify(spec),
    JSON.stringify(spec),
    Buffer.from(`\uFEFF${stringify(spec)}`, 'utf16le'),
    file,
    pathToFileURL(file),
    pathToFileURL(file).href,
    stored,
  ])
    expect(await validate(form)).toEqual(expected);
});

test('a bare name is a preset, even where a file has that name', async () => {
  expect(await validate('short-flows')).toEqual(await validate('experiments/short-flows.yaml'));
  expect(readFileSync('LICENSE', 'utf8')).not.toBe('');
  expect((await issuesOf('LICENSE'))[0].message).toContain('for a file, write "./LICENSE"');
});

test("overrides change a copy, which is taken before the caller's next statement", async () => {
  const spec = specWith({ $schema: 'spec.json', seed: 3 });
  const before = structuredClone(spec);
  expect((await validate(spec, { set: ['workload.size=1MB'] })).spec.workload.size).toBe('1MB');
  expect(spec).toEqual(before);

  const checking = validate(spec);
  spec.seed = 4;
  expect((await checking).spec.seed).toBe(3);
});

test('each fault is listed, with a line only where the caller wrote lines', async () => {
  const spec = specWith({ seed: -1, offload: 'flood' });
  expect(await issuesOf(spec, { set: ['link.delay=soon'] })).toEqual(
    expect.arrayContaining([
      { path: 'seed', message: expect.any(String) },
      { path: 'offload', message: expect.any(String) },
      { path: 'link.delay', message: expect.any(String), override: 'link.delay=soon' },
    ]),
  );
  expect(await issuesOf(`seed: -1\n${stringify(specWith())}`)).toMatchObject([{ line: 1 }]);
});

const circular = specWith();
circular.hosts.h0.guests.sender = circular.hosts;
const nested = (depth, wrap) => (depth === 0 ? 1 : wrap(nested(depth - 1, wrap)));

test.each([
  ['undefined', undefined, '', 'the spec is empty'],
  ['empty text', '', '', 'the spec is empty'],
  ['a number', 7, '', 'this is not a spec'],
  ['a function', specWith, '', 'the spec is a Function'],
  ['a promise', Promise.resolve({}), '', 'await it first'],
  ['a cycle', circular, 'hosts.h0.guests.sender', 'is circular'],
  ['a function inside', specWith({ seed: () => 1 }), 'seed', 'is a Function'],
  ['a BigInt', specWith({ seed: 1n }), 'seed', 'is a BigInt'],
  ['NaN', specWith({ seed: Number.NaN }), 'seed', 'is NaN'],
  ['a Map', specWith({ link: new Map() }), 'link', 'is a Map'],
  ['a gap in a list', specWith({ events: new Array(1) }), 'events.0', 'is undefined'],
  ['great depth', nested(1000, (a) => ({ a })), `${'a.'.repeat(16)}a`, 'levels deep'],
  ['great size', nested(12, (part) => Array(9).fill(part)), '', 'more than 100000 values'],
  ['a misspelt preset', 'shortflows', '', 'did you mean "short-flows"?'],
  ['a missing file', 'nowhere.yaml', '', 'cannot read nowhere.yaml: no such file'],
  ['a web address', new URL('http://127.0.0.1/spec.yaml'), '', 'only a file: URL'],
])('%s is refused by name', async (_, spec, path, cause) => {
  expect(await issuesOf(spec)).toMatchObject([{ path, message: expect.stringContaining(cause) }]);
});
