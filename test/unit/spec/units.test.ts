import fc from 'fast-check';
import { expect, test } from 'vitest';
import { duration, percentage, rate, size } from '../../../protocol/spec/fields.ts';
import { toBitsPerSec, toBytes, toFraction, toMs } from '../../../protocol/spec/units.ts';

const SIZE = { schema: size('0B', '1000000GB'), toNumber: toBytes };
const DURATION = { schema: duration('0s', '100000h'), toNumber: toMs };
const RATE = { schema: rate(), toNumber: toBitsPerSec };
const SHARE = { schema: percentage('0%', '400%'), toNumber: toFraction };

test.each([
  [SIZE, ['KB', 'kb', 'kB'], 1e3],
  [SIZE, ['MB', 'mb'], 1e6],
  [SIZE, ['KiB', 'kib'], 1024],
  [SIZE, ['GiB'], 1024 ** 3],
  [DURATION, ['us', '\u00B5s', '\u03BCs'], 0.001],
  [DURATION, ['s', 'S', 'sec', 'seconds'], 1000],
  [DURATION, ['min', 'minutes'], 60_000],
  [RATE, ['Mbit', 'mbit', 'Mbps', 'mbps', 'Mb/s', 'Mbit/s', 'MBit/s', 'Mbits/sec'], 1e6],
  [RATE, ['Gbit', 'Gbps'], 1e9],
  [SHARE, ['%', '％'], 0.01],
])(
  'every spelling of $1 gives one canonical text and the right number',
  ({ schema, toNumber }, units, factor) => {
    const spelling = fc.tuple(
      fc.constantFrom('', '0'),
      fc.constantFrom('', '0'),
      fc.constantFrom('', ' '),
      fc.constantFrom(...units),
    );
    const property = fc.property(
      fc.integer({ min: 1, max: 399 }),
      spelling,
      (whole, [before, after, space, unit]) => {
        const canonical = schema.parse(`${before}${whole}.25${after}${space}${unit}`);
        expect(canonical).toBe(`${whole}.25${units[0]}`);
        expect(schema.parse(canonical)).toBe(canonical);
        expect(toNumber(canonical) / factor).toBeCloseTo(whole + 0.25, 9);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 50 });
  },
);

test('a percentage gives the nearest fraction', () => {
  for (let percent = 0; percent <= 100; percent++)
    expect(toFraction(`${percent}%`)).toBe(percent / 100);
});

test.each([
  [RATE, '10MBps', 'bytes or bits'],
  [RATE, '1GBPS', 'bytes or bits'],
  [RATE, '1bit', 'out of range'],
  [SIZE, '1Mbit', 'unknown unit'],
  [SIZE, '-1KB', 'is not a size'],
  [SIZE, '1 000 KB', 'is not a size'],
  [DURATION, '5m', 'unknown unit'],
  [DURATION, '1h30min', 'is not a duration'],
  [SHARE, 0.6, 'has no unit'],
])('$1 is refused', ({ schema }, typed, cause) =>
  expect(schema.safeParse(typed).error?.message).toContain(cause),
);
