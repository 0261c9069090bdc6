import type { ComponentChildren, VNode } from 'preact';
import { stringify } from 'yaml';
import { withOutlines } from '../../analysis/wording/attachments.ts';
import { formatElapsed, formatMoment, plural } from '../../analysis/wording/format.ts';
import { shownState } from '../../analysis/wording/labels.ts';
import type { Result } from '../../protocol/result/result.ts';
import { FlowInspector } from '../inspector/flow-inspector.tsx';
import { Badge } from '../ui/badges.tsx';
import { Anchor } from '../ui/controls.tsx';
import { Listing, Section } from '../ui/layout.tsx';
import { experimentHref, useRoute, useTitle } from '../ui/route.ts';
import { Empty, Guarded, Message } from '../ui/states.tsx';
import { Results } from './results.tsx';
import { Runs } from './runs.tsx';
import { Summary } from './summary.tsx';

interface Tab {
  path: string;
  label: string;
  view: VNode;
}

interface ExperimentPageProps {
  result: Result;
  actions?: ComponentChildren;
  /** What is going on at this moment; a report has none. */
  status?: ComponentChildren;
  moreTabs?: Tab[];
}

export function specText(spec: Result['spec']): string {
  return stringify(spec, { lineWidth: 0, aliasDuplicateObjects: false });
}

function SpecView({ result }: { result: Result }): VNode {
  return (
    <Section
      title="Resolved spec"
      note={`Every default is filled in. Run by vflood-testbed ${result.version}.`}
    >
      <Listing label="The spec as YAML" text={specText(withOutlines(result.spec))} />
    </Section>
  );
}

export function ExperimentPage({
  result,
  actions,
  status,
  moreTabs = [],
}: ExperimentPageProps): VNode {
  const { path, query } = useRoute();
  const { spec } = result;
  useTitle(spec.name);
  const tabs: Tab[] = [
    { path: '', label: 'Results', view: <Results result={result} query={query} /> },
    {
      path: 'flows',
      label: 'Flow inspector',
      view: <FlowInspector result={result} query={query} />,
    },
    { path: 'runs', label: 'Runs', view: <Runs result={result} query={query} /> },
    ...moreTabs,
    { path: 'spec', label: 'Spec', view: <SpecView result={result} /> },
  ];
  const ending = result.state === 'cancelled' ? 'was cancelled' : 'failed';
  const shown = tabs.find((tab) => tab.path === (path[2] ?? ''));
  return (
    <>
      <header class="page-head">
        <div>
          <h1>{spec.name}</h1>
          {spec.description && <p class="lead">{spec.description}</p>}
          <p class="meta">
            <Badge status={shownState(result)} />
            <span>{formatMoment(result.createdAt)}</span>
            <span>{plural(result.progress.runsTotal, 'run')}</span>
            {result.startedAt && result.finishedAt && <span>took {formatElapsed(result)}</span>}
            <code>{result.id}</code>
          </p>
        </div>
        <div class="tools">{actions}</div>
      </header>
      {status}
      <Message tone="bad" title={`The experiment ${ending}`} text={result.error} />
      <Summary result={result} />
      <nav class="tabs" aria-label="Views of the experiment">
        {tabs.map((tab) => (
          <Anchor
            key={tab.path}
            to={experimentHref(result.id, tab.path)}
            text={tab.label}
            isCurrent={tab === shown}
          />
        ))}
      </nav>
      <Guarded key={shown?.path}>
        {shown?.view ?? <Empty title="An experiment has no such view" />}
      </Guarded>
    </>
  );
}
