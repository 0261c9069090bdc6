import type { VNode } from 'preact';
import { Figure } from '../../../charts/figure.tsx';
import { drawStackedBars } from '../../../charts/stacked-bars.ts';
import type { Series } from '../../../model/series.ts';

/** The parts of Olio's response time: those up to the web guest, then its waits for services. */
const PARTS = Object.entries({
  'time.connectMs': 'Connecting',
  'time.pagesMs': 'Pages',
  'time.staticsMs': 'Static files',
  'time.thumbnailsMs': 'Thumbnails',
  'time.databaseMs': 'Database',
  'time.cacheMs': 'Cache',
  'time.filesMs': 'NFS',
  'time.geocoderMs': 'Geocoder',
}).map(([metric, label], index) => ({ metric, label, colour: `var(--part-${index})` }));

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
      title="Where an operation's time goes"
      legend={PARTS}
      draw={drawStackedBars(slices, 'Mean time of an operation (ms)')}
      note="The first four are between the user and the web guest; the rest are the application's waits for its services."
    />
  );
}
