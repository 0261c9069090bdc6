import { experimentHref } from '../ui/route.ts';
import './no-eval.ts';
import '../styles/index.css';
import { render, type VNode } from 'preact';
import { REPORT_DATA_ID, type ReportData, traceKey } from '../../analysis/report-page.ts';
import type { Trace } from '../../protocol/result/trace.ts';
import { Frame } from '../ui/frame.tsx';
import { useRoute } from '../ui/route.ts';
import { type Source, SourceContext } from '../ui/source.ts';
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
  if (findings) {
    return (
      <Frame links={<a href="#/">All claims</a>}>
        {shown && shown.id === id ? (
          <ExperimentPage result={shown} />
        ) : (
          <Findings findings={findings} />
        )}
      </Frame>
    );
  }
  const links = results.map((result) => (
    <a
      key={result.id}
      href={experimentHref(result.id)}
      aria-current={result === shown ? 'page' : undefined}
    >
      {result.spec.name}
    </a>
  ));
  return (
    <Frame links={results.length > 1 && links}>
      {shown ? (
        <ExperimentPage result={shown} />
      ) : (
        <Empty title="This report holds no experiment" />
      )}
    </Frame>
  );
}

render(
  <SourceContext.Provider value={EMBEDDED}>
    <Report />
  </SourceContext.Provider>,
  document.body.appendChild(document.createElement('div')),
);
