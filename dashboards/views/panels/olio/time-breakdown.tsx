import type { VNode } from 'preact';
import { Figure } from '../../../charts/figure.tsx';
import { drawStackedBars } from '../../../charts/stacked-bars.ts';
import { WAITS } from '../../../model/olio/waits.ts';
import type { Series } from '../../../model/series.ts';

const PARTS = WAITS.map(({ metric, label }, at) => ({
  metric,
  label,
  colour: `var(--part-${at})`,
}));

/** Every configuration's whole operation on one scale. */
export function TimeBreakdown({ series }: { series: Series[] }): VNode | null {
  const slices = series.flatMap(({ label: bar, point }) =>
    PARTS.flatMap((part) => {
      const value = point.metrics[part.metric]?.mean;
      return value ? { ...part, bar, value } : [];
    }),
  );
  if (slices.length === 0) return null;
  return (
    <Figure
      title="The waits added up"
      legend={PARTS}
      draw={drawStackedBars(slices, 'Mean time of an operation (ms)')}
      note="The first four are between the user and the web guest; the rest are the application's waits for its services. All runs weigh alike here, so a total can differ a little from the mean response time."
    />
  );
}
