import { describe, expect, it } from 'vitest';
import { outputMetricSchema } from '../../../protocol/spec/workloads/command/metric.ts';
import { readMetric, readTimesSec } from '../../../workloads/command/output-metrics.ts';

const read = (metric, stdout) => readMetric(outputMetricSchema.parse(metric), stdout);

describe("a metric in a step's output", () => {
  it('is every match of a pattern', () => {
    const stdout = 'seq=1 time=0.25 ms\nseq=2 time=61 ms\n';
    expect(read({ pattern: 'time=([\\d.]+)', better: 'lower' }, stdout)).toMatchObject({
      values: [0.25, 61],
      better: 'lower',
    });
  });

  it('is every value at a JSON path, scaled', () => {
    const stdout = JSON.stringify({ intervals: [{ bits: 2e6 }, { bits: 5e6 }] });
    expect(read({ json: 'intervals.*.bits', scale: 1e-6 }, stdout).values).toEqual([2, 5]);
  });

  it.each([
    ['ms', '850.00us 1.20s 3 ms 7', [0.85, 1200, 3, 7]],
    ['s', '1m30.5s 1.5m 2 µs', [90.5, 90, 0.000002]],
    ['MB', '1.5GB 2 KiB 3M', [1500, 0.002048, 3]],
    ['Mbit/s', '2 Gbits/sec 1 MB/s 500Kbps', [2000, 8, 0.5]],
    ['ms', '3.2 min=1 4 min 5 6 min/avg 2 min', [3.2, 4, 5, 6, 120_000]],
    ['Mbit', '1.2 Gbits/sec', [1200]],
    ['k', '900 1.2k', [0.9, 1.2]],
    ['requests', '1.2k 5 more 1.5e+03', [1200, 5, 1500]],
  ])('is converted to %s from %s', (unit, stdout, values) => {
    expect(read({ pattern: '(?:^| )([\\d.]+)', unit }, stdout).values).toEqual(values);
  });

  it('is read from lines of JSON, and from text with a unit', () => {
    const stdout = 'starting\n{"took":"1.5s"}\n{"took":20}\n';
    expect(read({ json: 'took', unit: 'ms' }, stdout).values).toEqual([1500, 20]);
  });

  it('stays as it was printed while its unit does, and has its own times', () => {
    const metric = { pattern: 'in (\\d+)', seriesAt: 'at (\\d+)' };
    const stdout = 'at 1 in 5 ms\nat 1500ms in 7 msec';
    expect(read(metric, stdout)).toMatchObject({ values: [5, 7], printedIn: 'ms' });
    expect(readTimesSec(metric, stdout, 2)).toEqual([1, 1.5]);
    expect(() => readTimesSec(metric, stdout, 3)).toThrow('2 times for 3 values');
  });

  it.each([
    [{ pattern: '([\\d.]+)' }, '850.00us 1.20s', 'changed from "us" to "s"'],
    [{ pattern: '([\\d.]+)' }, '950 1.2k', 'changed from nothing to "k"'],
    [{ pattern: '(\\d+)', unit: 'ms' }, '5 MB', 'cannot be converted to ms'],
    [{ pattern: '([\\d.]+)' }, '900 B 1.2K', 'changed from "B" to "K"'],
    [{ json: 'a.b' }, '{"a":{}}', 'nothing at a.b'],
    [{ json: 'a' }, '{"a":null}', 'not a number'],
    [{ json: 'a' }, 'oops', 'not JSON'],
    [{ pattern: 'x=(\\w*)' }, 'x=', 'not a number'],
    [{ pattern: 'x=(\\d+)' }, 'y=1', 'nothing at /x='],
    [{ pattern: '(a+)+b' }, 'a'.repeat(64), 'did not finish'],
  ])('is never made up: %j in %j', (metric, stdout, cause) => {
    expect(() => read(metric, stdout)).toThrow(cause);
  });
});
