import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { isFinished, type Result } from '../../protocol/result/result.ts';
import { ApiError, cancelExperiment } from '../client/api.ts';
import { ExperimentFeed, type FeedState } from '../client/experiment-feed.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { ProgressBar } from '../ui/badges.tsx';
import { href } from '../ui/route.ts';
import { Empty, Loading, Notice } from '../ui/states.tsx';
import { ExperimentPage } from '../views/experiment-page.tsx';
import { Downloads } from './downloads.tsx';
import { Logs } from './logs.tsx';

export function CancelButton({ id, name }: { id: string; name: string }): VNode {
  return (
    <ActionButton
      label={`Cancel ${name}`}
      question={`Cancel “${name}”? Runs that have finished are kept.`}
      action={(): Promise<void> => cancelExperiment(id)}
    >
      Cancel
    </ActionButton>
  );
}

function Actions({ result }: { result: Result }): VNode {
  const { id, state, spec } = result;
  return (
    <>
      {!isFinished(state) && <CancelButton id={id} name={spec.name} />}
      <a class="button" href={href(['new'], { from: id })}>
        Run again with changes
      </a>
      <a class="button" href={href(['compare'], { a: id })}>
        Compare
      </a>
      <Downloads result={result} />
    </>
  );
}

export function Experiment({ id }: { id: string }): VNode {
  const [{ result, phases, error }, setState] = useState<FeedState>({ phases: [] });
  useEffect(() => {
    const feed = new ExperimentFeed(id, setState);
    return (): void => feed.close();
  }, [id]);

  if (error instanceof ApiError && error.status === 404) {
    return (
      <Empty title="There is no such experiment">
        It may be kept in another data folder. <a href="#/">See the history.</a>
      </Empty>
    );
  }
  const offline = error && (
    <Notice tone="warn" title="Reconnecting">
      {error.message}
    </Notice>
  );
  if (!result) return offline ?? <Loading what="the experiment" />;
  const detail = result.state === 'queued' ? 'waiting for agents' : [...new Set(phases)].join(', ');
  const status = (
    <>
      {offline}
      {!isFinished(result.state) && <ProgressBar progress={result.progress} detail={detail} />}
    </>
  );
  const logs = { path: 'logs', label: 'Logs', view: <Logs result={result} /> };
  return (
    <ExperimentPage
      result={result}
      actions={<Actions result={result} />}
      status={status}
      moreTabs={[logs]}
    />
  );
}
