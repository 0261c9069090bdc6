import { describe, expect, it } from 'vitest';
import { outputMetricSchema } from '../../../protocol/spec/workloads/command.ts';
import { readMetric } from '../../../workloads/command/output-metrics.ts';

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
