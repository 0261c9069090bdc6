import './no-eval.ts';
import '../styles/index.css';
import type { VNode } from 'preact';
import { REPORT_DATA_ID, type ReportData, traceKey } from '../../analysis/report-page.ts';
import type { Trace } from '../../protocol/result/trace.ts';
import { Anchor } from '../ui/controls.tsx';
import { Frame, mount } from '../ui/frame.tsx';
import { experimentHref, useRoute } from '../ui/route.ts';
import type { Source } from '../ui/source.ts';
import { Empty } from '../ui/states.tsx';
import { ExperimentPage } from '../views/experiment-page.tsx';
import { Findings } from '../views/findings.tsx';

const { results, findings, traces }: ReportData = JSON.parse(
  document.getElementById(REPORT_DATA_ID)?.textContent ?? '',
);

const EMBEDDED: Source = {
  async loadTrace(result, run, artifact): Promise<Trace> {
    const text = traces[traceKey(result.id, run.id, artifact.name)];
    if (text === undefined)
      throw new Error('This report does not hold it. The dashboard has every trace.');
    return JSON.parse(text);
  },
};

function Report(): VNode {
  const [, id] = useRoute().path;
  const shown = results.find((result) => result.id === id) ?? results[0];
  const page = shown ? (
    <ExperimentPage result={shown} />
  ) : (
    <Empty title="This report holds no experiment" />
  );
  if (findings) {
    const view =
      shown && shown.id === id ? page : <Findings findings={findings} results={results} />;
    return <Frame links={<a href="#/">All claims</a>}>{view}</Frame>;
  }
  const links = results.map((result) => (
    <Anchor
      key={result.id}
      to={experimentHref(result.id)}
      text={result.spec.name}
      isCurrent={result === shown}
    />
  ));
  return <Frame links={results.length > 1 && links}>{page}</Frame>;
}

mount(<Report />, EMBEDDED);
