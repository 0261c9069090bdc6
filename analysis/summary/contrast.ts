import type { Gain, Point, Result, Summary } from '../../protocol/result/result.ts';
import { unsharedOf } from '../../protocol/spec/comparisons.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { formatNumber } from '../wording/format.ts';
import { paramLabel, pointLabel, seriesParam } from '../wording/labels.ts';
import { centreOf, isHeadline, isWhollyInvalid, metricsOf } from '../wording/metrics.ts';
import { inverted } from '../wording/outcome.ts';

const MAX_LABEL_CHARACTERS = 80;

/** One metric of a point beside the same of another, ready to be put into a sentence. */
export interface Contrast {
  metric: Metric;
  /** Such as "with vFlood, completion time". */
  subject: string;
  /** Such as "with Vanilla". */
  reference: string;
  /** Such as "122 ms against 480 ms". */
  values: string;
  /** Above 1 if the subject is better. Undefined if a side is zero or less. */
  gain: Gain | undefined;
}

export function brief(label: string): string {
  const characters = [...label.replace(/\s+/g, ' ')];
  if (characters.length <= MAX_LABEL_CHARACTERS) return characters.join('');
  // The end holds the value, which is what tells points apart.
  const half = MAX_LABEL_CHARACTERS / 2;
  return [...characters.slice(0, half), '…', ...characters.slice(-half)].join('');
}

export function headlinesOf(result: Result): Metric[] {
  return metricsOf(result).filter(({ name }) => isHeadline(result.spec, name));
}

/** A user's own name for a metric is left as it is. */
export function nameOf({ name, label }: Metric): string {
  return label === name ? name : label.replace(/^./, (first) => first.toLowerCase());
}

export function valueText(summary: Summary, { unit }: Metric): string {
  return `${formatNumber(centreOf(summary))} ${unit}`.trim();
}

function contrasts(
  metrics: Metric[],
  [point, other]: [Point, Point | undefined],
  [setting, reference]: [string, string],
  gainIn: (metric: string) => Gain | undefined,
): Contrast[] {
  if (!other || [point, other].some(isWhollyInvalid)) return [];
  return metrics.flatMap((metric): Contrast[] => {
    const [own, theirs] = [point.metrics[metric.name], other.metrics[metric.name]];
    if (!own || !theirs) return [];
    const values = `${valueText(own, metric)} against ${valueText(theirs, metric)}`;
    const subject = `${setting}, ${nameOf(metric)}`;
    return [{ metric, subject, reference, values, gain: gainIn(metric.name) }];
  });
}

/** Each point beside its baseline. */
export function gainContrasts(result: Result): Contrast[] {
  const { spec, points } = result;
  const metrics = headlinesOf(result);
  return points.flatMap((point) => {
    const baseline = points[point.baseline ?? -1];
    if (!baseline) return [];
    const labels = [pointLabel(spec, point), paramLabel(...seriesParam(spec, baseline))];
    const words = labels.map((label) => `with ${brief(label)}`) as [string, string];
    return contrasts(metrics, [point, baseline], words, (name) => point.gains[name]);
  });
}

/** Each baseline beside its unshared point: the two differ in nothing but the sharing. */
export function costContrasts(result: Result): Contrast[] {
  const { spec, points } = result;
  const metrics = headlinesOf(result);
  return points.flatMap((point, index) => {
    if (point.baseline !== null) return [];
    const unshared = points[unsharedOf(spec.sweep, points, index) ?? -1];
    const which = points.length > 2 ? ` (${brief(pointLabel(spec, point))})` : '';
    return contrasts(
      metrics,
      [point, unshared],
      [`on a shared CPU${which}`, 'unshared'],
      (name) => {
        const cost = point.costs?.[name];
        return cost && inverted(cost);
      },
    );
  });
}
