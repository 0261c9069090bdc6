import { setTimeout as sleep } from 'node:timers/promises';
import type { TimedEvent } from '../../protocol/spec/events/table.ts';
import { toMs } from '../../protocol/spec/units.ts';
import type { EmulatedHost } from '../host/emulated-host.ts';
import type { RunContext } from '../host/run-context.ts';
import { monotonicMs } from './clock.ts';

function describe({ at: _at, do: action, ...fields }: TimedEvent): string {
  const { host, guest, link, ...rest } = fields as { host?: string; guest?: string; link?: object };
  const settings = Object.entries({ ...link, ...rest }).map(([name, value]) => `${name} ${value}`);
  return [`${action} ${host ?? guest}`, settings.join(', ')].filter(Boolean).join(': ');
}

/** Applies the spec's timed events to this agent's hosts, until `workloadOver` fires. */
export async function playTimeline(
  run: RunContext,
  hosts: EmulatedHost[],
  beganAtMs: number,
  workloadOver: AbortSignal,
): Promise<void> {
  for (const event of run.job.spec.events.toSorted((a, b) => toMs(a.at) - toMs(b.at))) {
    const host = hosts.find((each) => each.concerns(event));
    if (!host) continue;
    const waitMs = Math.max(0, beganAtMs + toMs(event.at) - monotonicMs());
    if (await sleep(waitMs, true, { signal: workloadOver }).catch(() => false)) {
      run.recorder.incident('event', host.name, describe(event));
      await host.apply(event);
    } else {
      run.recorder.log(
        'warn',
        host.name,
        `the workload ended before ${event.at}, so ${describe(event)} never happened`,
      );
    }
  }
}
