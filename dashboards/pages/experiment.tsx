import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { formatWaiting } from '../../analysis/wording/format.ts';
import { isFinished, type Result } from '../../protocol/result/result.ts';
import { ApiError, cancelExperiment, deleteExperiment, resumeExperiment } from '../client/api.ts';
import { ExperimentFeed, type FeedState } from '../client/experiment-feed.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { ProgressBar } from '../ui/badges.tsx';
import { Anchor } from '../ui/controls.tsx';
import { Listing, Section } from '../ui/layout.tsx';
import { experimentHref, href } from '../ui/route.ts';
import { Empty, Loading, Message } from '../ui/states.tsx';
import { ExperimentPage } from '../views/experiment-page.tsx';
import { panelsOf } from '../views/panels/table.ts';
import { Downloads } from './downloads.tsx';
import { Logs } from './logs.tsx';

export function CancelButton({ id, name }: { id: string; name: string }): VNode {
  return (
    <ActionButton
      text="Cancel"
      label={`Cancel ${name}`}
      question={`Cancel “${name}”? Runs that have finished are kept.`}
      action={(): Promise<void> => cancelExperiment(id)}
    />
  );
}

function Actions({ result, onResumed }: { result: Result; onResumed(): void }): VNode {
  const { id, state, spec } = result;
  return (
    <>
      {!isFinished(state) && <CancelButton id={id} name={spec.name} />}
      {(state === 'failed' || state === 'cancelled') && (
        <ActionButton
          text="Resume"
          primary
          action={(): Promise<void> => resumeExperiment(id).then(onResumed)}
        />
      )}
      <Anchor class="button" to={href(['new'], { from: id })} text="Run again with changes" />
      <Anchor class="button" to={href(['compare'], { a: id })} text="Compare" />
      <Downloads result={result} />
      {isFinished(state) && (
        <ActionButton
          text="Delete"
          question={`Delete “${spec.name}” with all its results? This cannot be undone.`}
          action={(): Promise<void> => deleteExperiment(id).then(() => location.replace(href([])))}
        />
      )}
    </>
  );
}

function LiveOutput({ result, output }: Required<Pick<FeedState, 'result' | 'output'>>): VNode {
  const hasOneRun = result.progress.runsTotal === 1;
  const lines = output.map(
    ({ runId, step, line }) => `${hasOneRun ? '' : `${runId} `}${step} | ${line}`,
  );
  const logs = <a href={experimentHref(result.id, 'logs')}>Earlier lines</a>;
  return (
    <Section title="Output" tools={logs}>
      <Listing label="What the steps have just printed" text={lines.join('\n')} />
    </Section>
  );
}

export function Experiment({ id }: { id: string }): VNode {
  const [{ result, phases, output = [], error }, setState] = useState<FeedState>({ phases: [] });
  // A feed ends with its experiment, so resuming needs a new one.
  const [resumptions, setResumptions] = useState(0);
  useEffect(() => {
    const feed = new ExperimentFeed(id, setState);
    return (): void => feed.close();
  }, [id, resumptions]);

  if (error instanceof ApiError && error.status === 404) {
    return (
      <Empty title="There is no such experiment">
        It may be kept in another data folder. <a href="#/">See the history.</a>
      </Empty>
    );
  }
  const offline = error && <Message tone="warn" title="Reconnecting" text={error.message} />;
  if (!result) return offline ?? <Loading what="the experiment" />;
  const detail = result.state === 'queued' ? 'waiting for agents' : [...new Set(phases)].join(', ');
  const { waiting } = result.progress;
  const { Live } = panelsOf(result.spec);
  const status = (
    <>
      {offline}
      <Message
        tone="warn"
        title="No run can start"
        text={waiting && `It is ${formatWaiting(waiting)}.`}
      />
      {Live && result.state === 'running' ? (
        <Live result={result} detail={detail} />
      ) : (
        !isFinished(result.state) && <ProgressBar progress={result.progress} detail={detail} />
      )}
      {!isFinished(result.state) && output.length > 0 && (
        <LiveOutput result={result} output={output} />
      )}
    </>
  );
  const logs = { path: 'logs', label: 'Logs', view: <Logs result={result} /> };
  return (
    <ExperimentPage
      result={result}
      actions={<Actions result={result} onResumed={(): void => setResumptions(resumptions + 1)} />}
      status={status}
      moreTabs={[logs]}
    />
  );
}
