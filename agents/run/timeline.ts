import { setTimeout as sleep } from 'node:timers/promises';
import { targetOf } from '../../protocol/spec/events/actions.ts';
import type { TimedEvent } from '../../protocol/spec/events/table.ts';
import { toMs } from '../../protocol/spec/units.ts';
import { monotonicMs } from '../../util/clock.ts';
import { isContainer } from '../../util/dotted-path.ts';
import type { EmulatedHost } from '../host/emulated-host.ts';
import type { RunContext } from '../host/run-context.ts';

const isGroup = (value: unknown): value is object => isContainer(value) && !Array.isArray(value);

function describe(event: TimedEvent): string {
  const [noun, target] = targetOf(event);
  const settings = Object.entries(event)
    .filter(([name]) => !['at', 'do', noun].includes(name))
    .flatMap(([name, value]) => (isGroup(value) ? Object.entries(value) : [[name, value]]))
    .map(([name, value]) => `${name} ${value}`);
  return [`${event.do} ${target}`, settings.join(', ')].filter(Boolean).join(': ');
}

/**
 * Applies the spec's timed events to this agent's hosts, until `workloadOver` fires. Each that does
 * not happen is a fault, unless the run has failed.
 */
export async function playTimeline(
  run: RunContext,
  hosts: EmulatedHost[],
  beganAtMs: number,
  workloadOver: AbortSignal,
): Promise<void> {
  const signal = AbortSignal.any([workloadOver, run.signal]);
  for (const event of run.job.spec.events.toSorted((a, b) => toMs(a.at) - toMs(b.at))) {
    const waitMs = Math.max(0, beganAtMs + toMs(event.at) - monotonicMs());
    const isDue = await sleep(waitMs, true, { signal }).catch(() => false);
    if (run.signal.aborted) return;
    const atMs = monotonicMs();
    const hindrance = isDue
      ? (await Promise.all(hosts.map((each) => each.apply(event)))).find(Boolean)
      : 'the workload had ended';
    const source = hosts.find((each) => each.concerns(event))?.name;
    if (source === undefined) continue;
    if (hindrance) {
      const text = `the event at ${event.at} (${describe(event)}) never happened: ${hindrance}`;
      run.recorder.incident('fault', source, text, { missed: true });
    } else run.recorder.incident('event', source, describe(event), { atMs });
  }
}
