import type { VNode } from 'preact';
import { axisLabel, describeMetric, furtherMetricsOf } from '../../../analysis/wording/metrics.ts';
import { type Dots, type PanelProps, TrafficOverTime } from '../over-time.tsx';

export function StepsOverTime(props: PanelProps): VNode {
  const dots = furtherMetricsOf(props.result.spec)
    .filter(({ isSeries }) => isSeries)
    .map(({ name, unit }): Dots => {
      const metric = describeMetric(name);
      const yLabel = axisLabel({ ...metric, unit: unit ?? metric.unit });
      return { key: name, title: `${metric.label} over time`, yLabel };
    });
  return <TrafficOverTime {...props} dots={dots} />;
}
