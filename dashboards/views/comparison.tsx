import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import {
  comparable,
  differencesOfPair,
  type Pair,
  pairPoints,
  ratioOfPair,
} from '../../analysis/pairing.ts';
import { type Difference, differences } from '../../analysis/spec-diff.ts';
import {
  formatInterval,
  formatMoment,
  formatNumber,
  formatRatio,
} from '../../analysis/wording/format.ts';
import { shownState } from '../../analysis/wording/labels.ts';
import {
  axisLabel,
  centreOf,
  isWhollyInvalid,
  metricsOf,
  sortedValues,
} from '../../analysis/wording/metrics.ts';
import { hasInterval, outcomeText } from '../../analysis/wording/outcome.ts';
import type { Result, Summary } from '../../protocol/result/result.ts';
import { Figure, KeyLabel } from '../charts/figure.tsx';
import { drawIntervals } from '../charts/intervals.ts';
import { type Look, lookAt } from '../model/series.ts';
import { Badge } from '../ui/badges.tsx';
import { Pager, Picker, pageOffset } from '../ui/controls.tsx';
import { Section } from '../ui/layout.tsx';
import { experimentHref } from '../ui/route.ts';
import { Empty } from '../ui/states.tsx';
import { type Column, numeric, Table } from '../ui/table.tsx';
import { FidelityNotice } from './fidelity.tsx';
import { intervalText, MetricPicker } from './headline.tsx';
import { CdfFigure, valueAt } from './sweep-figures.tsx';

type Compared = Pair & { ratio: VNode | string; verdict: string | false; unlike: Difference[] };

const PAGE_SIZE = 24;
const MOST_NAMED = 3;
/** Colours that no offload has, since here they tell experiments apart. */
const SIDES: (Look & { side: 'a' | 'b' })[] = [
  { ...lookAt(4, 'A'), side: 'a' },
  { ...lookAt(5, 'B'), side: 'b' },
];

function SpecDifferences({ a, b }: { a: Result; b: Result }): VNode {
  const rows = differences(
    { ...comparable(a), version: a.version },
    { ...comparable(b), version: b.version },
  );
  const notSet = <span class="muted">not set</span>;
  const columns: Column<(typeof rows)[number]>[] = [
    { title: 'Field', namesRow: true, cell: ({ path }) => <code>{path}</code> },
    { title: 'A', class: 'prose', cell: ({ left }) => left ?? notSet },
    { title: 'B', class: 'prose', cell: ({ right }) => right ?? notSet },
  ];
  return (
    <Section title="How the specs differ">
      {rows.length === 0 ? (
        <Empty title="The specs are the same" />
      ) : (
        <Table label="differences" columns={columns} rows={rows} />
      )}
    </Section>
  );
}

function withInterval(value: string, interval?: string): VNode {
  return (
    <>
      {value} <small class="muted">{interval}</small>
    </>
  );
}

/** B ÷ A, and in words what it shows. */
function compared(pair: Pair, metric: string): Omit<Compared, 'unlike'> {
  const ratio = ratioOfPair(pair, metric);
  if (!pair.a || !pair.b) return { ...pair, ratio: '–', verdict: 'no point like it' };
  if (!ratio) {
    const isInvalid = [pair.a, pair.b].some(isWhollyInvalid);
    return { ...pair, ratio: '–', verdict: isInvalid && 'left out: invalid' };
  }
  const interval = hasInterval(ratio) ? formatInterval(ratio.ci95, formatRatio) : undefined;
  const words = outcomeText(ratio, ['higher', 'lower']);
  const verdict = ratio.distinguishable ? `B is ${words}` : words;
  return { ...pair, ratio: withInterval(formatRatio(ratio.ratio), interval), verdict };
}

function unlikeText(unlike: Difference[]): string {
  const named = unlike
    .slice(0, MOST_NAMED)
    .map(({ path, left = 'not set', right = 'not set' }) => `${path}: ${left} → ${right}`);
  const more = unlike.length > MOST_NAMED ? [`${unlike.length - MOST_NAMED} more`] : [];
  return [...named, ...more].join('; ') || 'nothing';
}

type PairsProps = { a: Result; b: Result; pairs: Pair[]; metric: string };

function PairsTable({ a, b, pairs, metric }: PairsProps): VNode {
  const points = pairs.flatMap((pair) => [pair.a, pair.b]);
  const rows = useMemo(
    () =>
      pairs.map((pair) => ({ ...compared(pair, metric), unlike: differencesOfPair(a, b, pair) })),
    [metric, ...points],
  );
  const figure = (summary?: Summary): VNode =>
    withInterval(formatNumber(summary && centreOf(summary)), summary && intervalText(summary));
  const columns: Column<Compared>[] = [
    { title: 'Point', namesRow: true, cell: ({ label }) => label },
    numeric('A', (row) => figure(row.a?.metrics[metric])),
    numeric('B', (row) => figure(row.b?.metrics[metric])),
    numeric('B ÷ A', ({ ratio }) => ratio),
    { title: 'Difference', cell: ({ verdict }) => verdict },
    {
      title: 'Their set-ups differ in',
      class: 'prose',
      cell: (row) => row.a && row.b && unlikeText(row.unlike),
    },
  ];
  return <Table label="points" columns={columns} rows={rows} />;
}

function Measurements({ a, b, query }: { a: Result; b: Result; query: URLSearchParams }): VNode {
  const metrics = metricsOf(a).filter(({ name }) =>
    b.points.some((point) => name in point.metrics),
  );
  const metric = metrics.find(({ name }) => name === query.get('metric')) ?? metrics[0];
  if (!metric) return <Empty title="These two have no metric in common" />;
  const all = pairPoints(a, b);
  const offset = pageOffset(query, PAGE_SIZE);
  const pairs = all.slice(offset, offset + PAGE_SIZE);
  const categories = pairs.map(({ label }) => label);
  const series = SIDES.map((look) => ({
    ...look,
    estimates: pairs.flatMap(({ label, [look.side]: point }) => {
      const estimate = point && valueAt(point, metric);
      return estimate ? { ...estimate, category: label } : [];
    }),
  }));
  const chosen = pairs.find(({ label }) => label === query.get('point')) ?? pairs[0];
  const curves = SIDES.flatMap((look) => {
    const point = chosen?.[look.side];
    return point && !isWhollyInvalid(point)
      ? { ...look, sorted: sortedValues(point, metric.name) }
      : [];
  });
  return (
    <>
      <div class="pickers">
        <MetricPicker metrics={metrics} chosen={metric} />
        <Picker label="Distribution at" param="point" value={chosen?.label} options={categories} />
      </div>
      <div class="columns">
        <Figure
          title={`${metric.label} at each point`}
          legend={SIDES}
          draw={drawIntervals({
            categories,
            series,
            xLabel: '',
            yLabel: axisLabel(metric),
            unordered: true,
          })}
          note="Bars are 95% intervals."
        />
        <CdfFigure curves={curves} metric={metric} note={`At ${chosen?.label}.`} />
      </div>
      <Section title={`${axisLabel(metric)}, with 95% intervals`}>
        <PairsTable a={a} b={b} pairs={pairs} metric={metric.name} />
        <Pager offset={offset} size={PAGE_SIZE} total={all.length} />
      </Section>
    </>
  );
}

export function Comparison({
  a,
  b,
  query,
}: {
  a: Result;
  b: Result;
  query: URLSearchParams;
}): VNode {
  const results = { a, b };
  return (
    <>
      <ul class="tiles">
        {SIDES.map(({ side, ...look }) => (
          <li key={side}>
            <h2>
              <KeyLabel {...look} />{' '}
              <a href={experimentHref(results[side].id)}>{results[side].spec.name}</a>
            </h2>
            <p class="meta">
              <Badge status={shownState(results[side])} />{' '}
              <span>{formatMoment(results[side].createdAt)}</span>
            </p>
            <FidelityNotice result={results[side]} />
          </li>
        ))}
      </ul>
      <SpecDifferences a={a} b={b} />
      <Measurements a={a} b={b} query={query} />
    </>
  );
}
