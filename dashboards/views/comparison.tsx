import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { type Pair, pairPoints, ratioOfPair } from '../../analysis/pairing.ts';
import { differences } from '../../analysis/spec-diff.ts';
import {
  formatInterval,
  formatMoment,
  formatNumber,
  formatRatio,
} from '../../analysis/wording/format.ts';
import {
  axisLabel,
  centreOf,
  isWhollyInvalid,
  metricsOf,
  sortedValues,
} from '../../analysis/wording/metrics.ts';
import type { Result } from '../../protocol/result/result.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { Figure, KeyLabel } from '../charts/figure.tsx';
import { drawIntervals } from '../charts/intervals.ts';
import type { Look } from '../model/series.ts';
import { lookAt } from '../model/series.ts';
import { Badge } from '../ui/badges.tsx';
import { Pager, Picker, pageOffset, plainOptions } from '../ui/controls.tsx';
import { Section, Table } from '../ui/layout.tsx';
import { href } from '../ui/route.ts';
import { Empty } from '../ui/states.tsx';
import { FidelityNotice } from './fidelity.tsx';
import { hasInterval, intervalText } from './headline.tsx';
import { CdfFigure, valueMeasure } from './sweep-figures.tsx';

const PAGE_SIZE = 24;
/** Colours that no offload has, since here they tell experiments apart. */
const SIDES: (Look & { side: 'a' | 'b' })[] = [
  { ...lookAt(4, 'A'), side: 'a' },
  { ...lookAt(5, 'B'), side: 'b' },
];

function SpecDifferences({ a, b }: { a: Result; b: Result }): VNode {
  const rows = differences({ ...a.spec, version: a.version }, { ...b.spec, version: b.version });
  const head = (
    <tr>
      <th>Field</th>
      <th>A</th>
      <th>B</th>
    </tr>
  );
  return (
    <Section title="How the specs differ">
      {rows.length === 0 ? (
        <Empty title="The specs are the same" />
      ) : (
        <Table label="differences" head={head}>
          {rows.map(({ path, left, right }) => (
            <tr key={path}>
              <th scope="row">
                <code>{path}</code>
              </th>
              {[left, right].map((value, column) => (
                <td key={column} class="prose">
                  {value ?? <span class="muted">not set</span>}
                </td>
              ))}
            </tr>
          ))}
        </Table>
      )}
    </Section>
  );
}

function RatioCells({ pair, metric }: { pair: Pair; metric: string }): VNode {
  const ratio = useMemo(() => ratioOfPair(pair, metric), [pair.a, pair.b, metric]);
  const points = [pair.a, pair.b];
  if (!ratio) {
    return (
      <>
        <td class="number">–</td>
        <td>{points.some((point) => point && isWhollyInvalid(point)) && 'left out: invalid'}</td>
      </>
    );
  }
  const isResampled = points.every(
    (point) => point?.metrics[metric] && hasInterval(point.metrics[metric]),
  );
  const verdict = ratio.distinguishable
    ? `B is ${ratio.ratio > 1 ? 'higher' : 'lower'}`
    : 'cannot be told from none';
  return (
    <>
      <td class="number">
        {formatRatio(ratio.ratio)}{' '}
        {isResampled && <small class="muted">{formatInterval(ratio.ci95)}</small>}
      </td>
      <td>{isResampled ? verdict : 'too few values to tell'}</td>
    </>
  );
}

function PairsTable({ pairs, metric }: { pairs: Pair[]; metric: Metric }): VNode {
  const head = (
    <tr>
      <th>Point</th>
      {['A', 'B', 'B ÷ A'].map((name) => (
        <th key={name} class="number">
          {name}
        </th>
      ))}
      <th>Difference</th>
    </tr>
  );
  return (
    <Table label="points" head={head}>
      {pairs.map((pair) => {
        const [a, b] = SIDES.map(({ side }) => pair[side]?.metrics[metric.name]);
        return (
          <tr key={pair.label}>
            <th scope="row">{pair.label}</th>
            {[a, b].map((summary, column) => (
              <td key={column} class="number">
                {formatNumber(summary && centreOf(summary))}{' '}
                <small class="muted">{summary && intervalText(summary)}</small>
              </td>
            ))}
            <RatioCells pair={pair} metric={metric.name} />
          </tr>
        );
      })}
    </Table>
  );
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
      const estimate = point && valueMeasure(metric)(point);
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
        <Picker
          label="Metric"
          param="metric"
          value={metric.name}
          options={metrics.map(({ name, label }) => ({ value: name, label }))}
        />
        <Picker
          label="Distribution at"
          param="point"
          value={chosen?.label}
          options={plainOptions(categories)}
        />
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
        <PairsTable pairs={pairs} metric={metric} />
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
              <a href={href(['experiments', results[side].id])}>{results[side].spec.name}</a>
            </h2>
            <p class="meta">
              <Badge status={results[side].state} />{' '}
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
