import type { Expectation, Point, Result } from '../protocol/result/result.ts';
import type { StoredSpec } from '../protocol/result/stored-spec.ts';
import { withParams } from '../protocol/spec/resolve-spec.ts';
import { sortedValues } from './wording/metrics.ts';

function figureOf(point: Point, metric: string, stat: string): number | null {
  const summary = Object.hasOwn(point.metrics, metric) ? point.metrics[metric] : undefined;
  if (!summary) return null;
  if (stat === 'min' || stat === 'max')
    return sortedValues(point, metric).at(stat === 'min' ? 0 : -1) ?? null;
  return Reflect.get(summary, stat) ?? null;
}

/** Each of a spec's `expect` at each point. What was not measured did not hold. */
export function judgeExpectations(
  spec: StoredSpec,
  points: Point[],
): Pick<Result, 'expectations' | 'asExpected'> {
  if (!spec.expect) return {};
  const expectations = points.flatMap((point, index) =>
    (withParams(spec, point.params).expect ?? []).map(
      ({ metric = '', stat = 'median', above, below }): Expectation => {
        const value = figureOf(point, metric, stat);
        const held =
          value !== null &&
          (above === undefined || value > above) &&
          (below === undefined || value < below);
        return { point: index, metric, stat, above, below, value, held };
      },
    ),
  );
  return { expectations, asExpected: expectations.every(({ held }) => held) };
}
