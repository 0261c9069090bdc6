import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { inspectSpec } from '../../../protocol/spec/reading/read-spec.ts';
import { allFieldPaths, choicesAt } from '../../../protocol/spec/reading/spec-shape.ts';
import { specSchema } from '../../../protocol/spec/spec.ts';
import { valuesAtPath } from '../../../util/dotted-path.ts';

const manual = readFileSync('docs/spec.md', 'utf8');
const codeSpans = (text: string) => [...text.matchAll(/`([^`]+)`/g)].map((match) => match[1]!);

/** A heading's code span is the path that its table's fields lie under. */
const rows = manual.split(/^#+ /m).flatMap((section) => {
  const [heading = '', ...lines] = section.split('\n');
  const tables = lines.join('\n').split('\n\n');
  return (
    tables
      .find((table) => /^\| Field +\|/.test(table.trim()))
      ?.trim()
      .split('\n')
      .slice(2) ?? []
  ).flatMap((row) => {
    const [, fields = '', standard = ''] = row.split('|').map((cell) => cell.trim());
    return codeSpans(fields).map((field) => ({
      path: [...codeSpans(heading), field].join('.'),
      standard,
    }));
  });
});

test('the manual has every field of the schema, and no other', () => {
  const asListed = (path: string) =>
    path
      .replace(/^.*\.link\./, 'link.')
      .replace('.setup.*.', '.steps.*.')
      .replace(/(together|alongside)\.\*\./, '');
  const fields = [...new Set(allFieldPaths().map(asListed))];
  const listed = rows.map(({ path }) => path);
  expect(listed.filter((path) => !fields.includes(path))).toEqual([]);
  // A group is described by its fields.
  const isCovered = (field: string) =>
    listed.some((path) => `${path}.`.startsWith(`${field}.`)) || field.endsWith('.link');
  expect(fields.filter((field) => !isCovered(field))).toEqual([]);
});

test('the manual has every choice', () => {
  const choices = allFieldPaths().flatMap((path) => choicesAt(path.split('.')));
  expect(choices.filter((choice) => !new RegExp(`[\`| ]${choice}[\`, ]`).test(manual))).toEqual([]);
});

test("the manual's defaults are the schema's", () => {
  const workloads = [
    { kind: 'transfer', from: 'a', to: 'a', size: '1KB' },
    { kind: 'command', steps: [{ on: 'a', run: ['id'], metrics: { m: {} } }] },
    { kind: 'olio' },
  ];
  const parts = workloads.map((workload) => ({ workload }));
  const specs = [...parts, { ...parts[0], paths: [{ host: 'h' }], expect: [{ metric: 'm' }] }].map(
    (part) => specSchema.parse({ hosts: { h: { guests: { a: {} } } }, ...part }),
  );
  const stated = rows.filter(({ standard }) => standard.startsWith('`'));
  const actual = stated.map(({ path }) => {
    const [value] = specs.flatMap((spec) => valuesAtPath(spec, path));
    return { path, standard: `\`${typeof value === 'string' ? value : JSON.stringify(value)}\`` };
  });
  expect(stated).toEqual(actual);
  expect(stated.length).toBeGreaterThan(50);
});

test("the manual's examples are valid", () => {
  const examples = [...manual.matchAll(/```yaml\n(.*?)```/gs)].map(
    (match) => inspectSpec(match[1]!).warnings,
  );
  expect(examples).toEqual([[]]);
});
