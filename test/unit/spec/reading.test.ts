import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { LIMITS } from '../../../protocol/limits.ts';
import { readSpec } from '../../../protocol/spec/reading/read-spec.ts';
import { changed, EXAMPLE, refusal, withSteps, withWorkload } from './example.ts';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const utf32 = (text: string) =>
  Buffer.from(Uint32Array.from([...text], (each) => each.codePointAt(0)!).buffer);
const JSON_EXAMPLE = JSON.stringify(parse(EXAMPLE), null, '\t');

describe('a spec as people save and type it gives the same result', () => {
  test.each<[string, string | Uint8Array]>([
    ['UTF-8 with a byte-order mark', Buffer.from(`\uFEFF${EXAMPLE}`)],
    ['UTF-16', utf16(`\uFEFF${EXAMPLE}`)],
    ['UTF-16, big-endian', utf16(`\uFEFF${EXAMPLE}`).swap16()],
    ['UTF-16 without a mark', utf16(EXAMPLE)],
    ['UTF-16, big-endian, without a mark', utf16(EXAMPLE).swap16()],
    ['UTF-32', utf32(`\uFEFF${EXAMPLE}`)],
    ['UTF-32, big-endian', utf32(`\uFEFF${EXAMPLE}`).swap32()],
    ['Latin-1 in a comment', Buffer.from(`# größer\n${EXAMPLE}`, 'latin1')],
    ['CRLF', EXAMPLE.replaceAll('\n', '\r\n')],
    ['CR', EXAMPLE.replaceAll('\n', '\r')],
    ['JSON indented with tabs', JSON_EXAMPLE],
    ['compact JSON', JSON.stringify(parse(EXAMPLE))],
    ['JSON from PowerShell', utf16(`\uFEFF${JSON_EXAMPLE.replaceAll('\n', '\r\n')}`)],
    ['a link to the schema', changed('{', '{ "$schema": "spec.schema.json",', JSON_EXAMPLE)],
    ['full-width letters', changed('turns', 'ｔｕｒｎｓ')],
    ['document markers', `---\n${EXAMPLE}---\n# nothing more\n`],
    ['100 kb', EXAMPLE.replaceAll('100KB', '100 kb')],
    ['1Gbps', changed('1Gbit', '1Gbps')],
    ['1 Gbit/s', changed('1Gbit', '1 Gbit/s')],
    ['60 %', EXAMPLE.replaceAll('60%', '60 %')],
    ['a no-break space before the unit', EXAMPLE.replaceAll('60%', '60\u00A0%')],
    ['vFlood', changed('vflood]', 'vFlood]')],
    ['a capital in the kind', changed('transfer', 'Transfer')],
    ['a number in quotes', changed('count: 30', 'count: "30"')],
    ['zero without a unit', changed('0ms', '0')],
    ['a guest with nothing after it', changed('receiver: {}', 'receiver:')],
    ['headings with nothing under them', `${EXAMPLE}events:\nevidence:\n  # pcap: true\n`],
    ['no for false', `${EXAMPLE}evidence: { pcap: no }\n`],
    ['a swept field that is left out', changed(' size: 100KB,', '')],
    [
      'an alias',
      changed(
        'sender: { load: 60% }',
        'sender: { load: *busy }',
        changed('load: 60%', 'load: &busy 60%'),
      ),
    ],
    ['a merge', changed('sender: { load: 60% }', 'sender: { <<: [{ load: 60% }, { load: 1% }] }')],
  ])('%s', (_, content) => expect(readSpec(content)).toEqual(readSpec(EXAMPLE)));
});

test('arguments reach the program as they were typed', () => {
  const typed = [
    '1.10',
    '010',
    '0x1F',
    '1e3',
    '+5',
    'true',
    'null',
    '~',
    '12345678901234567890',
    '.inf',
  ];
  const list = `[echo, ${typed.join(', ')}]`;
  const text = withSteps(`{ on: sender, run: ${list}, env: { V: 3.10 } }`);
  const step = { run: ['echo', ...typed], env: { V: '3.10' } };
  expect(readSpec(text).workload).toMatchObject({ steps: [step] });
  expect(readSpec(`${text}sweep: { workload.steps.0.run.1: [2.50, 007] }`).sweep).toEqual({
    'workload.steps.0.run.1': ['2.50', '007'],
  });
  const overridden = readSpec(withSteps('{ on: sender, run: [id] }'), [
    `workload.steps.0.run=${list}`,
  ]);
  expect(overridden.workload).toMatchObject({ steps: [{ run: step.run }] });
});

describe('a refusal names the line, the field and the cause', () => {
  const metric = '{ on: sender, run: [id], metrics: { rtt: { pattern: "(.)" } } }';
  test.each<[string | Uint8Array, RegExp]>([
    [
      changed('sender: { load: 60% }', 'sender: { load: 60 }'),
      /^line 12: hosts.server.guests.sender.load: 60 has no unit.*60%$/,
    ],
    [
      changed('size: 100KB', 'size: 1,5MB'),
      /^line 17: workload.size: "1,5MB" is ambiguous: a comma/,
    ],
    [
      changed('[100KB, 1MB]', '[100KB, 1,5MB]'),
      /^line 20: sweep.workload.size.1: "1,5MB" is ambiguous/,
    ],
    [`${EXAMPLE}  link.delay: [0,5ms]`, /^line 21: sweep.link.delay.0: "0,5ms" is ambiguous/],
    [`${EXAMPLE}timeout: 1,5h`, /^line 21: timeout: "1,5h" is ambiguous/],
    [changed('count: 30', 'count: 1,000'), /^line 17: workload.count: "1,000" is ambiguous/],
    [changed('count: 30', 'count: 1.000'), /^line 17: workload.count: "1.000" is ambiguous/],
    [
      withSteps('{ on: sender, run: [taskset, -c, 0,1, id] }'),
      /^line 17: .*run.2: "0,1" is ambiguous: put one/,
    ],
    [changed('1Gbit', '100MB/s'), /^line 6: link.rate: "MB\/s" may mean bytes or bits/],
    [`${EXAMPLE}seed: 2`, /^line 21: seed: duplicate key: it is already given on line 2$/],
    [
      changed('"seed": 1', '"seed": 1,\n"seed": 2', JSON_EXAMPLE),
      /^line 4: seed: duplicate key.* line 3$/,
    ],
    [`${EXAMPLE}---\nname: other`, /^line 21: a second document/],
    [
      changed('neighbours', 'neighbors'),
      /^line 10: hosts.server.neighbors: .*did you mean "neighbours"\?$/,
    ],
    [
      changed('workload:', 'worklaod:', withWorkload('{}')),
      /^line 17: worklaod: .*did you mean "workload"\?$/,
    ],
    [changed('delay', 'latency'), /^line 6: link.latency: .*did you mean "delay"\?$/],
    [
      `${EXAMPLE}scheduler: credit`,
      /^line 21: scheduler: not a field here; its place is hosts.\*.scheduler/,
    ],
    [`${EXAMPLE}link.loss: 1%`, /^line 21: link.loss: .*nest the fields/],
    [changed('count: 30', 'users: 30'), /^line 17: workload.users: does not apply to "transfer"/],
    [changed('count: 30', 'count:30'), /^line 17: .*put a space after the colon$/],
    [
      changed('turns', 'truns'),
      /^line 9: hosts.server.scheduler: unknown value "truns"; did you mean "turns"\?$/,
    ],
    [withWorkload('{ kind: ollio }'), /^line 17: workload.kind: .*did you mean "olio"\?$/],
    [
      withWorkload('{}'),
      /^line 17: workload.kind: is missing; use one of transfer, command, olio$/,
    ],
    [changed('from: sender, ', ''), /^line 17: workload.from: is missing$/],
    [changed('seed: 1', 'seed:'), /^line 2: seed: has no value/],
    [changed('count: 30', 'count: 0'), /^line 17: workload.count: must be at least 1$/],
    [
      changed('count: 30', 'count: 2.5'),
      /^line 17: workload.count: expected a whole number, found 2.5$/,
    ],
    [
      changed('  client:', '  Client:'),
      /^line 13: hosts.Client: not a valid name: use up to 31 lower-case/,
    ],
    [
      changed('to: receiver', 'to: reciever'),
      /^line 17: workload.to: no guest .*did you mean "receiver"\?$/,
    ],
    [changed('    scheduler: none', '\tscheduler: none'), /^line 14: is indented with a tab/],
    [
      changed('    scheduler: none', '\u00A0\u00A0  scheduler: none'),
      /^line 14: has an invisible character \(U\+00A0\)/,
    ],
    [
      Buffer.from(changed('short-flows', 'größer'), 'latin1'),
      /^line 1: name: .*save the file as UTF-8$/,
    ],
    [
      withSteps('{ on: sender, run: ping -c 3 receiver }'),
      /^line 17: workload.steps.0.run: expected a list of arg/,
    ],
    [
      withSteps('{ on: sender, run: [ls, *.txt] }'),
      /^line 17: .*put text that begins with \* in quotes$/,
    ],
    [
      withSteps('{ on: sender, run: [echo, !x y] }'),
      /^line 17: .*put text that begins with ! in quotes$/,
    ],
    [
      withSteps(metric, metric),
      /^line 17: workload.steps.1.metrics.rtt: workload.steps.0 already has a metric/,
    ],
    [withSteps(metric.replace('(.)', '.')), /^line 17: .*pattern: needs a group/],
    [`${EXAMPLE}__proto__: { a: 1 }`, /^line 21: __proto__: not a field name$/],
    [
      `${EXAMPLE}timeout: 5s\nevents: [{ at: 5s, do: disconnect, host: server }]`,
      /^line 22: events.0.at: .*raise timeout$/,
    ],
    [`\`\`\`yaml\n${EXAMPLE}\`\`\``, /^line 1: is a fence from Markdown/],
    [changed('name: ', 'name:'), /^line 1: .*a space after the colon$/],
    ['# nothing', /^line 1: the spec is empty/],
    ['- a list', /^line 1: this is not a spec/],
  ])('%#: $1', (content, message) => expect(refusal(content)).toMatch(message));

  test('Olio must fit in the timeout', () => {
    const tiers = 'driver: receiver, web: sender, database: sender, cache: sender, files: sender';
    expect(refusal(withWorkload(`{ kind: olio, ${tiers}, steady: 2h }`))).toMatch(
      /^line 17: workload.steady: lasts 7280s/,
    );
  });

  test('every fault of a file is reported at once, in the order of its lines', () => {
    const lines = refusal(
      `sede: 1\n${changed('0ms', '5', changed('count: 30', 'count: many'))}`,
    ).split('\n');
    expect(lines.map((line) => line.split(':')[0])).toEqual(['line 1', 'line 7', 'line 18']);
  });
});

describe('limits', () => {
  test('size', () => {
    expect(refusal(`${EXAMPLE}#${'x'.repeat(LIMITS.specBytes)}`)).toContain(
      `the limit is ${LIMITS.specBytes}`,
    );
  });

  test.each([20, 20_000])('nesting of %i levels', (depth) => {
    expect(refusal(`a: ${'['.repeat(depth)}${']'.repeat(depth)}`)).toContain(
      'nested more than 16 levels',
    );
  });

  test('very many values', () => {
    expect(refusal(`a: [${'1,'.repeat(LIMITS.specTokens / 2)}]`)).toContain(
      'names, values and marks',
    );
  });

  test('aliases that multiply', () => {
    const levels = Array.from(
      { length: 12 },
      (_, n) => `l${n + 1}: &l${n + 1} [${Array(9).fill(`*l${n}`).join(', ')}]`,
    );
    expect(refusal(['l0: &l0 some text of a line', ...levels].join('\n'))).toContain(
      'when its aliases are written out',
    );
  });

  test.each(['a: &a [*a]', 'a: &a { <<: *a }'])('an alias inside itself: %s', (text) => {
    expect(refusal(text)).toContain('nested more than 16 levels');
  });
});

test('damaged text is accepted or refused with a line, and never crashes the reader', () => {
  const scrap = fc.constantFrom(...'{}[]:,-*&!|>#"\'?%\n\t 0', '<<: ', '---\n', 'null', '\0', '');
  const edit = fc.tuple(fc.nat(EXAMPLE.length), fc.nat(8), scrap);
  const property = fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
    const text = edits.reduce(
      (each, [at, cut, put]) => each.slice(0, at) + put + each.slice(at + cut),
      EXAMPLE,
    );
    expect(refusal(text)).toMatch(/^(accepted$|line \d+: )/);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
