import type { Point, Result, Run, Summary } from '../../protocol/result/result.ts';
import type { StoredSpec } from '../../protocol/result/stored-spec.ts';
import { namesOf } from '../../protocol/spec/kinds.ts';
import type { FurtherMetric, Metric } from '../../protocol/spec/workloads/kind.ts';
import { lineFor, WORKLOADS } from '../../protocol/spec/workloads/table.ts';

/** In the order in which they are offered. A user's own metric of such a name is labelled alike. */
const KNOWN = namesOf(WORKLOADS)
  .sort()
  .flatMap((name) => WORKLOADS[name].metrics);
const UNIT_SUFFIXES = {
  Mbps: 'Mbit/s',
  Gbps: 'Gbit/s',
  Ms: 'ms',
  Us: 'µs',
  Sec: 's',
  Bytes: 'bytes',
};

function unitByName(name: string): string {
  const found = Object.entries(UNIT_SUFFIXES).find(([suffix]) => name.endsWith(suffix));
  if (!found) return '';
  const [suffix, unit] = found;
  const isRate = /(^p|[^a-zA-Z]p|P)er$/.test(name.slice(0, -suffix.length));
  return isRate ? `per ${unit}` : unit;
}

export function describeMetric(name: string, metrics: Metric[] = KNOWN): Metric {
  const dot = name.lastIndexOf('.');
  const known = metrics.find((metric) => metric.name === name.slice(dot + 1));
  if (known && dot >= 0)
    return { name, label: `${name.slice(0, dot)}: ${known.label.toLowerCase()}`, unit: known.unit };
  return known ?? { name, label: name, unit: unitByName(name) };
}

export function axisLabel({ label, unit }: Metric): string {
  return unit ? `${label} (${unit})` : label;
}

/** Every metric that a point has, the workload's main one first. */
export function metricsOf({ spec, points }: Result): Metric[] {
  const names = new Set(points.flatMap((point) => Object.keys(point.metrics)));
  const metrics = [...(lineFor(WORKLOADS, spec.workload)?.metrics ?? []), ...KNOWN];
  const known = metrics.map(({ name }) => name).filter((name) => names.has(name));
  const units = new Map(furtherMetricsOf(spec).map(({ name, unit }) => [name, unit]));
  return [...new Set([...known, ...names])]
    .map((name) => describeMetric(name, metrics))
    .map((metric) => ({ ...metric, unit: units.get(metric.name) ?? metric.unit }));
}

export function furtherMetricsOf({ workload }: StoredSpec): FurtherMetric[] {
  return lineFor(WORKLOADS, workload)?.furtherMetrics(workload) ?? [];
}

/** Whether the terminal and the summary show a metric unasked, and `auto` waits for it. */
export function isHeadline(spec: StoredSpec, metric: string): boolean {
  return lineFor(WORKLOADS, spec.workload)?.headline.test(metric) ?? true;
}

/** The figure that a summary's interval and gain are about. */
export function centreOf(summary: Summary): number {
  return summary[summary.centre];
}

export function isLeftOut(run: Run): boolean {
  return run.fidelity?.verdict === 'invalid' || run.state === 'failed' || run.state === 'cancelled';
}

/** A point whose runs are all invalid keeps its figures, but is in no comparison. */
export function isWhollyInvalid({ runs }: Point): boolean {
  const completed = runs.filter(({ state }) => state === 'completed');
  return completed.length > 0 && completed.every(isLeftOut);
}

/** The runs behind a point's figures, and those under way. */
export function shownRuns(point: Point): Run[] {
  const keepsInvalid = isWhollyInvalid(point);
  return point.runs.filter((run) => !isLeftOut(run) || (keepsInvalid && run.state === 'completed'));
}

/** The values behind a point's summary, in ascending order. */
export function sortedValues(point: Point, metric: string): Float64Array {
  return Float64Array.from(
    shownRuns(point).flatMap((run) => run.observations[metric]?.values ?? []),
  ).sort();
}
