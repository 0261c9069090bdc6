import { setTimeout as sleep } from 'node:timers/promises';
import { targetOf } from '../../protocol/spec/events/actions.ts';
import type { TimedEvent } from '../../protocol/spec/events/table.ts';
import { toMs } from '../../protocol/spec/units.ts';
import { monotonicMs } from '../../util/clock.ts';
import { isContainer } from '../../util/dotted-path.ts';
import type { EmulatedHost } from '../host/emulated-host.ts';
import type { RunContext } from '../host/run-context.ts';
import type { Recorder } from './recorder.ts';

const isGroup = (value: unknown): value is object => isContainer(value) && !Array.isArray(value);

function describe(event: TimedEvent): string {
  const [noun, target] = targetOf(event);
  const settings = Object.entries(event)
    .filter(([name]) => !['at', 'do', noun].includes(name))
    .flatMap(([name, value]) => (isGroup(value) ? Object.entries(value) : [[name, value]]))
    .map(([name, value]) => `${name} ${value}`);
  return [`${event.do} ${target}`, settings.join(', ')].filter(Boolean).join(': ');
}

/** Applies the spec's timed events to this agent's hosts, until `workloadOver` fires. */
export async function playTimeline(
  run: RunContext<Recorder>,
  hosts: EmulatedHost[],
  beganAtMs: number,
  workloadOver: AbortSignal,
): Promise<void> {
  for (const event of run.job.spec.events.toSorted((a, b) => toMs(a.at) - toMs(b.at))) {
    const host = hosts.find((each) => each.concerns(event));
    const waitMs = Math.max(0, beganAtMs + toMs(event.at) - monotonicMs());
    if (await sleep(waitMs, true, { signal: workloadOver }).catch(() => false)) {
      if (host) run.recorder.incident('event', host.name, describe(event));
      await Promise.all(hosts.map((each) => each.apply(event)));
    } else if (host) {
      run.recorder.log(
        'warn',
        host.name,
        `the workload ended before ${event.at}, so ${describe(event)} never happened`,
      );
    }
  }
}
