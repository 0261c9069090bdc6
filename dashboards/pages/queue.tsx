import type { VNode } from 'preact';
import { formatAgents, formatNumber } from '../../analysis/wording/format.ts';
import type { ExperimentPage } from '../../protocol/api.ts';
import { listExperiments } from '../client/api.ts';
import { Badge, ProgressBar } from '../ui/badges.tsx';
import { Section } from '../ui/layout.tsx';
import { experimentHref } from '../ui/route.ts';
import { Await, Empty, Message } from '../ui/states.tsx';
import { useLoaded } from '../ui/use-loaded.ts';
import { CancelButton } from './experiment.tsx';

const MOST_RUNNING = 8;
const MOST_WAITING = 4;
const REFRESH_MS = 1500;

/** What runs, then what is next. The API lists newest first, so the queue's head comes last. */
async function loadQueue(): Promise<ExperimentPage> {
  const [running, newest] = await Promise.all([
    listExperiments({ state: 'running', limit: MOST_RUNNING }),
    listExperiments({ state: 'queued', limit: MOST_WAITING }),
  ]);
  const offset = newest.total - MOST_WAITING;
  const next =
    offset > 0 ? await listExperiments({ state: 'queued', limit: MOST_WAITING, offset }) : newest;
  const waiting = next.experiments.filter(
    ({ id }) => !running.experiments.some((each) => each.id === id),
  );
  return {
    experiments: [...running.experiments.reverse(), ...waiting.reverse()],
    total: running.total + next.total,
  };
}

export function Queue(): VNode {
  const queue = useLoaded('queue', loadQueue, { refreshMs: REFRESH_MS });
  const unshown = queue.value ? queue.value.total - queue.value.experiments.length : 0;
  return (
    <Section title="Queue" note={unshown > 0 && `${formatNumber(unshown)} more are waiting.`}>
      {queue.value && <Message tone="warn" title="Reconnecting" text={queue.error?.message} />}
      <Await loaded={queue} what="the queue">
        {({ experiments }): VNode =>
          experiments.length === 0 ? (
            <Empty title="Nothing is running">Start a preset, or write a spec of your own.</Empty>
          ) : (
            <ul class="rows card">
              {experiments.map(({ id, name, state, progress }) => (
                <li key={id}>
                  <div>
                    <h3>
                      <a href={experimentHref(id)}>{name}</a> <Badge status={state} />
                    </h3>
                    {state === 'running' && <ProgressBar progress={progress} />}
                    {progress.waiting && <p>Waiting for {formatAgents(progress.waiting.agents)}</p>}
                  </div>
                  <CancelButton id={id} name={name} />
                </li>
              ))}
            </ul>
          )
        }
      </Await>
    </Section>
  );
}
