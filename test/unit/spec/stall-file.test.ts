import fc from 'fast-check';
import { expect, it } from 'vitest';
import { LIMITS } from '../../../protocol/limits.ts';
import { parseStallFile } from '../../../protocol/spec/files/stall-file.ts';
import { decodeText } from '../../../util/decode-text.ts';

const HEADER = 'startMs,stallMs\n';

it.each([
  ['plain', '# lengthMs: 2000\nstartMs,stallMs\n10.5,20\n1200,0.25\n'],
  ['with sep= and a title', 'sep=;\nMy VM\n#lengthMs=2000\nSTARTMS;stall_ms\n10,5;20\n1200;0,25'],
  [
    'with padded comments',
    '"# a, ""b""",,\n"# lengthMs: 2000",,\n,,\nstartMs,stallMs,\n10.5,20,\n1200,.25,',
  ],
  ['with thousands', '# lengthMs: 2.000;\nstartMs;stallMs\n10,5;20\n1.200;0,25'],
  ['with quoted thousands', '# lengthMs: 2,000\nstartMs,stallMs\n10.5,20\n"1,200",0.25'],
  [
    'with exponents and units',
    'Start (ms)\tStall (ms)\n1.05E+01\t20 ms\n1.2e3\t25e-2 # brief\n# lengthMs: 2e3',
  ],
  [
    'with notes',
    '# it\'s 5" wide\n# lengthMs: 2000\nnote,stallMs,startMs\n"a\n# b",20,10.5\n5",0.25,1200',
  ],
])('reads a file %s', (_, text) => {
  expect(parseStallFile(text)).toEqual({ lengthMs: 2000, edgesMs: [10.5, 30.5, 1200, 1200.25] });
});

it.each([
  ['no stalls', HEADER, 0, []],
  ['no stalls in some time', `# lengthMs: 50\n${HEADER}5,0`, 50, []],
  ['no length', `# lengthMs is left out\n${HEADER}5,10`, 15, [5, 15]],
  ['rows that touch', `${HEADER}0.1,0.2\n0.3,3.04\n3.33,1.67\n5.01,1.99`, 7, [0.1, 7]],
  ['an end that is rounded up', `# lengthMs: 10\n${HEADER}5,5.001`, 10, [5, 10]],
])('takes a recording with %s', (_, text, lengthMs, edgesMs) => {
  expect(parseStallFile(text)).toEqual({ lengthMs, edgesMs });
});

it.each([
  [' \n', /^is empty/],
  ['# lengthMs: 5', /^has only comments/],
  ['PK\x03\x04\x14', /save it as CSV/],
  ['# mine\nstart,stall\n1,2', /^line 2: expected the header startMs,stallMs/],
  [`1,2\n${HEADER}5,2`, /^line 1: expected the header/],
  ['startMs,stallMs,stallMs\n1,2,3', /^line 1: two columns are named stallMs/],
  [`${HEADER}10,5\n\n14.9,5`, /^line 4: overlaps line 2/],
  [`${HEADER}10,5\n# then\n2,5`, /^line 4: is out of order/],
  [`note,${HEADER}"two\nlines",10,5\nx,20,-5`, /^line 4: stallMs is -5, which is negative/],
  [`${HEADER}0x10,5`, /^line 2: startMs is "0x10", which is not a number/],
  [`${HEADER}1,1e999`, /^line 2: stallMs is "1e999", which is not a number/],
  [`${HEADER}1,${'x'.repeat(99)}`, /^line 2: stallMs is "x{30}…"/],
  [`${HEADER}#N/A,5`, /^line 2: startMs is "#N\/A"/],
  [`${HEADER}10,`, /^line 2: stallMs is missing/],
  [`${HEADER}10,5,2,5`, /^line 2: has 4 values/],
  [`${HEADER}"1,200",5`, /^line 2: startMs is "1,200", which may mean 1200 or 1.2/],
  [`${HEADER}1700000000000,5`, /^line 2: .*count from the start/],
  [`# lengthMs: 12\n${HEADER}10,5`, /^line 3: ends at 15 ms, past/],
  [`# lengthMs: 10s\n${HEADER}`, /^line 1: lengthMs is "10s"/],
  [`# lengthMs: 10\n${HEADER}# lengthMs: 20`, /^line 3: lengthMs is already given/],
  [`${HEADER}0,10\n10,5`, /would never run/],
  [`${HEADER}0.1,0.2`, /must be in milliseconds/],
])('refuses %j', (text, message) => {
  expect(() => parseStallFile(text)).toThrow(message);
});

it('refuses one stall more than the limit', () => {
  const text = HEADER + '1,0\n'.repeat(LIMITS.stallRows + 1);
  expect(() => parseStallFile(text)).toThrow(`line ${LIMITS.stallRows + 2}: the limit is`);
});

it('reads the same stalls however they were saved', () => {
  const eighths = fc.integer({ min: 8, max: 40_000 }).map((count) => count / 8);
  const style = fc.record({
    dialect: fc.constantFrom(',.', '\t.', ';.', ';,'),
    lineEnd: fc.constantFrom('\n', '\r\n', '\r', '\n\n'),
    encoding: fc.constantFrom<BufferEncoding>('utf8', 'utf16le'),
    mark: fc.constantFrom('', '\uFEFF'),
    quote: fc.constantFrom('', '"'),
    columns: fc.shuffledSubarray([0, 1, 2], { minLength: 3 }),
    isPadded: fc.boolean(),
    hasExponents: fc.boolean(),
  });
  const property = fc.property(fc.array(fc.tuple(eighths, eighths)), style, (pairs, saved) => {
    const [separator = '', decimal = ''] = saved.dialect;
    const spelled = (ms: number) =>
      (saved.hasExponents ? ms.toExponential() : String(ms)).replace('.', decimal);
    const lineOf = (cells: string[]) =>
      [
        ...cells.map((cell) => saved.quote + cell + saved.quote),
        ...(saved.isPadded ? [''] : []),
      ].join(separator);
    const rowOf = (...cells: string[]) => lineOf(saved.columns.map((column) => cells[column]!));
    const edgesMs: number[] = [];
    const rows = pairs.map(([runMs, stallMs]) => {
      const startMs = (edgesMs.at(-1) ?? 0) + runMs;
      edgesMs.push(startMs, startMs + stallMs);
      return rowOf(spelled(startMs), spelled(stallMs), 'größer');
    });
    const lengthMs = (edgesMs.at(-1) ?? 0) + 1;
    const top = [lineOf([`# lengthMs: ${spelled(lengthMs)}`]), rowOf('startMs', 'StallMs', 'note')];
    const bytes = Buffer.from(saved.mark + [...top, ...rows].join(saved.lineEnd), saved.encoding);
    expect(parseStallFile(decodeText(bytes))).toEqual({ lengthMs, edgesMs });
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
