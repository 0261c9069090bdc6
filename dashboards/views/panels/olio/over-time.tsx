import type { VNode } from 'preact';
import { describeMetric } from '../../../../analysis/wording/metrics.ts';
import { countsLikeFaban, phasesOf, rateLine } from '../../../model/olio/rates.ts';
import type { Line } from '../../../model/time-series.ts';
import { Picker } from '../../../ui/controls.tsx';
import { Headline } from '../../headline.tsx';
import { linesOf, MOST_LINES, type PanelProps, TimeFigure } from '../../over-time.tsx';
import { WhatOlioIs } from './what-it-is.tsx';

const PERCENTILES = ['p50', 'p90', 'p99'];
const MOST_PANELS = 6;
const LAYOUTS = [
  { value: 'apart', label: 'Side by side' },
  { value: 'overlaid', label: 'Overlaid' },
];

function isSideBySide({ query, series }: PanelProps): boolean {
  return series.length <= MOST_PANELS && query.get('lines') !== 'overlaid';
}

function rateNote(props: PanelProps, lines: Line[], smoothSec: number): string {
  const { result, series } = props;
  return [
    `Curves are means over ${smoothSec} s and over finished runs.`,
    isSideBySide(props) &&
      "A band spans the runs. The number and its straight line are the curve's mean outside the shaded ramps.",
    lines.some(({ live }) => live) && 'The run under way ends in a dot.',
    series.some(({ point }) => countsLikeFaban(result.spec, point)) &&
      'Only operations that both begin and end between the ramps count, so each run is scaled by its share of those.',
    'Drag or pinch to zoom.',
  ]
    .filter(Boolean)
    .join(' ');
}

export function OlioThroughput(props: PanelProps): VNode {
  const { result, series } = props;
  const lines = series.map((each) => rateLine(result.spec, each));
  const layout = isSideBySide(props) ? 'apart' : 'overlaid';
  const hasChoice = series.length > 1 && series.length <= MOST_PANELS;
  return (
    <>
      <TimeFigure
        title="Operations per second"
        series={series}
        lines={lines}
        yLabel="ops/s"
        height={280}
        isSideBySide={isSideBySide(props)}
        isSmoothed
        tools={hasChoice && <Picker label="Lines" param="lines" value={layout} options={LAYOUTS} />}
        note={(smoothSec): string => rateNote(props, lines, smoothSec)}
      >
        <WhatOlioIs {...props} />
      </TimeFigure>
      <Headline series={series} metric={describeMetric('opsPerSec')} />
    </>
  );
}

export function OlioResponses(props: PanelProps): VNode {
  const { result, query } = props;
  const series = props.series.slice(0, MOST_LINES);
  const sampled = (key: string): Line[] =>
    series.flatMap((each) =>
      linesOf([each], key).map((line) => ({ ...line, phases: phasesOf(result.spec, each.point) })),
    );
  const common = { series, height: 220, isSideBySide: isSideBySide(props) };
  const percentile = PERCENTILES.find((each) => each === query.get('percentile')) ?? 'p50';
  const failures = sampled('failedOps');
  const hasFailures = failures.some(({ runs }) => runs.flat().some(({ value }) => value > 0));
  return (
    <>
      <TimeFigure
        {...common}
        title={`Response time, ${percentile}`}
        lines={sampled(`response${percentile.toUpperCase()}Ms`)}
        yLabel={`${percentile} of each second (ms)`}
        isSmoothed
        tools={
          <Picker label="Percentile" param="percentile" value={percentile} options={PERCENTILES} />
        }
        note={(smoothSec): string =>
          `Each second's own percentile, averaged over ${smoothSec} s: a trend. Those of the whole steady state are in the tables.`
        }
      />
      {hasFailures && (
        <TimeFigure
          {...common}
          title="Failed operations"
          lines={failures}
          yLabel="Failures per second"
        />
      )}
    </>
  );
}
