import type { VNode } from 'preact';
import {
  fieldLabel,
  scopeFields,
  scopeFrom,
  seriesIn,
  sweptValues,
} from '../../analysis/wording/labels.ts';
import { metricsOf } from '../../analysis/wording/metrics.ts';
import { isFinished } from '../../protocol/result/result.ts';
import { Picker } from '../ui/controls.tsx';
import { href } from '../ui/route.ts';
import type { ViewProps } from '../ui/source.ts';
import { Empty } from '../ui/states.tsx';
import { OlioTables } from '../workloads/olio/tables.tsx';
import { TimeBreakdown } from '../workloads/olio/time-breakdown.tsx';
import { FidelityNotice } from './fidelity.tsx';
import { Headline } from './headline.tsx';
import { OverTime } from './over-time.tsx';
import { PointsTable } from './points-table.tsx';
import { SweepFigures } from './sweep-figures.tsx';
import { Topology } from './topology.tsx';

export function Results({ result, query }: ViewProps): VNode {
  const { spec } = result;
  const scope = scopeFrom(spec, query);
  const series = seriesIn(result, scope);
  const metrics = metricsOf(result);
  const metric = metrics.find(({ name }) => name === query.get('metric')) ?? metrics[0];
  const isOlio = spec.workload.kind === 'olio';
  const overTime = <OverTime result={result} query={query} series={series} />;
  // While there is something to watch, it comes first.
  const timeLeads = isOlio || !isFinished(result.state);
  return (
    <>
      <FidelityNotice result={result} />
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
        <Picker
          label="Metric"
          param="metric"
          value={metric?.name}
          options={metrics.map(({ name, label }) => ({ value: name, label }))}
        />
      </div>
      {metric && <Headline series={series} metric={metric} />}
      {!metric && isFinished(result.state) && (
        <Empty title="This experiment measured no metric">
          What its programs printed, and what went wrong if anything did, is under{' '}
          <a href={href(['experiments', result.id, 'runs'])}>Runs</a>.
        </Empty>
      )}
      {timeLeads && overTime}
      {isOlio && <TimeBreakdown series={series} />}
      {isOlio && <OlioTables series={series} />}
      {metric && <SweepFigures result={result} query={query} scope={scope} metric={metric} />}
      {metric && <PointsTable result={result} query={query} metric={metric} />}
      {!timeLeads && overTime}
      <Topology spec={spec} series={series} />
    </>
  );
}
