import type { VNode } from 'preact';
import { fieldLabel, scopeFields } from '../../analysis/wording/labels.ts';
import { metricsOf } from '../../analysis/wording/metrics.ts';
import { isFinished } from '../../protocol/result/result.ts';
import { scopeFrom, seriesIn, sweptValues } from '../model/series.ts';
import { Picker } from '../ui/controls.tsx';
import { experimentHref } from '../ui/route.ts';
import type { ViewProps } from '../ui/source.ts';
import { Empty } from '../ui/states.tsx';
import { Expectations } from './expectations.tsx';
import { FidelityNotice, NotesNotice } from './fidelity.tsx';
import { Headline, MetricPicker } from './headline.tsx';
import { ModelsNotice } from './models.tsx';
import { MOST_LINES } from './over-time.tsx';
import { panelsOf } from './panels/table.ts';
import { PointsTable } from './points-table.tsx';
import { SweepFigures } from './sweep-figures.tsx';
import { Topology } from './topology.tsx';

export function Results({ result, query }: ViewProps): VNode {
  const { spec } = result;
  const scope = scopeFrom(spec, query);
  const series = seriesIn(result, scope);
  const metrics = metricsOf(result);
  const metric = metrics.find(({ name }) => name === query.get('metric')) ?? metrics[0];
  const { Lead, OverTime, details = [] } = panelsOf(spec);
  const drawn = { result, query, series: series.slice(0, MOST_LINES) };
  const overTime = OverTime && <OverTime {...drawn} />;
  // While there is something to watch, it comes first.
  const timeLeads = !isFinished(result.state);
  const notices = (
    <>
      <ModelsNotice models={result.models} />
      <NotesNotice result={result} />
    </>
  );
  const metricPicker = <MetricPicker metrics={metrics} chosen={metric} />;
  return (
    <>
      <FidelityNotice result={result} />
      {!Lead && notices}
      <div class="pickers">
        {scopeFields(spec).map((field) => (
          <Picker
            key={field}
            label={fieldLabel(field)}
            param={field}
            value={scope[field]}
            options={sweptValues(spec, field)}
          />
        ))}
        {!Lead && metricPicker}
      </div>
      {Lead ? <Lead {...drawn} /> : metric && <Headline series={series} metric={metric} />}
      {Lead && notices}
      <Expectations result={result} />
      {!metric && isFinished(result.state) && (
        <Empty title="This experiment measured no metric">
          What its programs printed, and what went wrong if anything did, is under{' '}
          <a href={experimentHref(result.id, 'runs')}>Runs</a>.
        </Empty>
      )}
      {timeLeads && overTime}
      {details.map((Detail, index) => (
        <Detail key={index} result={result} query={query} series={series} />
      ))}
      {Lead && <div class="pickers">{metricPicker}</div>}
      {metric && <SweepFigures result={result} query={query} scope={scope} metric={metric} />}
      {metric && <PointsTable result={result} query={query} metric={metric} />}
      {!timeLeads && overTime}
      <Topology spec={spec} series={series} />
    </>
  );
}
