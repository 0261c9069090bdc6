import type { Result } from '../protocol/result/result.ts';
import { caveatOf, demandText, figureText, placeText } from './wording/expectations.ts';

/** What XML 1.0 cannot hold at all (§2.2), and then what it must escape. */
const UNWRITABLE = /[^\t\n\r\u0020-\uD7FF\uE000-\uFFFD\u{10000}-\u{10FFFF}]/gu;

function escaped(text: string): string {
  return text
    .replace(UNWRITABLE, '\uFFFD')
    .replace(/[<>&"\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function element(name: string, attributes: object, children: string[] = []): string {
  const written = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${escaped(String(value))}"`,
  );
  const inner = children.map((child) => `${child.replace(/^/gm, '  ')}\n`).join('');
  return `<${name}${written.join('')}${inner ? `>\n${inner}</${name}>` : '/>'}`;
}

/**
 * A test that the experiment completed, and one for each expectation at each point.
 * One that held without having been put to the test counts as skipped.
 */
export function junitXml(result: Result): string {
  const { id, spec, state, error, startedAt = '', finishedAt = '', expectations = [] } = result;
  const testCase = (name: string, faults: string[]): string =>
    element('testcase', { classname: spec.name, name }, faults);
  const errors =
    state === 'completed' ? [] : [element('error', { message: error ?? `it is ${state}` })];
  const caveat = caveatOf(result);
  const cases = expectations.map((each) => {
    const message = `it was ${figureText(result, each)}`;
    const name = [demandText(each), placeText(result, each)].filter(Boolean).join(', with ');
    if (!each.held) return testCase(name, [element('failure', { message })]);
    return testCase(
      name,
      caveat ? [element('skipped', { message: `${message}, but ${caveat}` })] : [],
    );
  });
  const counts = {
    name: spec.name,
    tests: cases.length + 1,
    failures: expectations.filter(({ held }) => !held).length,
    errors: errors.length,
    skipped: caveat ? expectations.filter(({ held }) => held).length : 0,
    time: (Date.parse(finishedAt) - Date.parse(startedAt)) / 1000 || 0,
  };
  const properties = Object.entries({ id, verdict: result.verdict ?? 'none' }).map(
    ([name, value]) => element('property', { name, value }),
  );
  const suite = element('testsuite', counts, [
    element('properties', {}, properties),
    testCase('the experiment completes', errors),
    ...cases,
  ]);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element('testsuites', counts, [suite])}\n`;
}
