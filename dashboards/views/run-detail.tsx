import type { VNode } from 'preact';
import { formatBytes, formatNumber } from '../../analysis/wording/format.ts';
import { pointLabel } from '../../analysis/wording/labels.ts';
import type { Counters, Dom0Health, HostEvidence, Output } from '../../protocol/result/evidence.ts';
import type { Point, Result, Run } from '../../protocol/result/result.ts';
import { withParams } from '../../protocol/spec/resolve-spec.ts';
import { lineFor, WORKLOADS } from '../../protocol/spec/workloads/table.ts';
import { IncidentList } from '../charts/figure.tsx';
import { Facts, Listing, Section } from '../ui/layout.tsx';
import { useSource } from '../ui/source.ts';
import { Empty, Message } from '../ui/states.tsx';

/** With more hosts or guests than this, each starts folded. */
const MOST_UNFOLDED = 5;

function CounterList({ counters }: { counters: Counters }): VNode {
  const entries = Object.entries(counters);
  const zeros = entries.filter(([, count]) => count === 0).map(([name]) => name);
  const counted = entries
    .filter(([, count]) => count !== 0)
    .map(([name, count]) => [name, formatNumber(count)]);
  return (
    <div class="counters">
      <Facts facts={Object.fromEntries(counted)} />
      {zeros.length > 0 && <p class="note">Zero: {zeros.join(', ')}</p>}
    </div>
  );
}

function latenessText({ n, median, p99, max }: Dom0Health['sliceLatenessMs']): string {
  return n === 0
    ? '–'
    : `${formatNumber(median)} ms; p99 ${formatNumber(p99)}, max ${formatNumber(max)}`;
}

function HostCard({
  name,
  host,
  open,
}: {
  name: string;
  host: HostEvidence;
  open: boolean;
}): VNode {
  const { elapsedMs, cpuMs, sliceLatenessMs, linkLatenessMs, unintendedDrops } = host.dom0;
  const guests = Object.entries(host.guests);
  const facts = {
    Agent: host.agent,
    Kernel: host.kernel,
    CPU: host.cpuModel,
    Cgroups: host.cgroups,
    'Link back end': host.linkBackend,
    MTU: host.mtu,
    'Machine busy': `${formatNumber(host.machineBusy * 100)}%`,
    'dom0 CPU': `${formatNumber((cpuMs / elapsedMs) * 100)}% of a core`,
    'Slices ended late by': latenessText(sliceLatenessMs),
    'Link sent late by': latenessText(linkLatenessMs),
    'Unintended drops': formatNumber(unintendedDrops),
  };
  return (
    <details class="card host" open={open}>
      <summary>Host {name}</summary>
      <Facts facts={facts} />
      <CounterList counters={host.counters} />
      {guests.map(([guestName, guest]) => (
        <details key={guestName} open={guests.length <= MOST_UNFOLDED}>
          <summary>
            Guest {guestName}{' '}
            <span class="muted">
              {formatNumber(guest.cpuMs)} ms of CPU · guest module: {guest.guestModule ?? 'none'}
            </span>
          </summary>
          <CounterList counters={guest.counters} />
        </details>
      ))}
    </details>
  );
}

function StepOutput({ output, command }: { output: Output; command?: string[] }): VNode {
  const { step, name, on, exitCode, stdout, stderr, truncated } = output;
  return (
    <details class="card host" open>
      <summary>
        {name ? `${name}, on` : 'On'} {on}: <code>{command?.join(' ') ?? 'its image'}</code>{' '}
        <span class="muted">
          exit code {exitCode}
          {truncated && ' · output cut in the middle'}
        </span>
      </summary>
      {stdout && <Listing label={`Standard output of step ${step}`} text={stdout} />}
      {stderr && <Listing label={`Standard error of step ${step}`} text={stderr} />}
    </details>
  );
}

export function RunDetail({
  result,
  point,
  run,
}: {
  result: Result;
  point: Point;
  run: Run;
}): VNode {
  const { artifactUrl } = useSource();
  const { workload } = withParams(result.spec, point.params);
  const kind = lineFor(WORKLOADS, workload);
  const hosts = Object.entries(run.hosts);
  const { verdict, reasons, notes } = run.fidelity ?? {};
  return (
    <Section
      title={`${pointLabel(result.spec, point)}: repetition ${point.runs.indexOf(run) + 1}`}
      note={`Run ${run.id}, seed ${run.seed}. Clocks agree within ${formatNumber(run.clockErrorMs)} ms.`}
    >
      <Message tone="bad" title="This run failed" text={run.error} />
      <Message
        tone={verdict === 'invalid' ? 'bad' : 'warn'}
        title={`Fidelity: ${verdict}`}
        text={reasons}
      />
      <Message tone="info" title="Notes" text={notes} />
      <Message tone="info" title="Earlier attempts were given up" text={run.retries} />
      <IncidentList incidents={run.incidents} />
      {artifactUrl && run.artifacts.length > 0 && (
        <div class="tools">
          {run.artifacts.map((artifact) => (
            <a
              key={artifact.name}
              class="button"
              href={artifactUrl(result, run, artifact)}
              download={artifact.name}
            >
              ↓ {artifact.name} <span class="muted">{formatBytes(artifact.bytes)}</span>
            </a>
          ))}
        </div>
      )}
      {run.outputs.map((output) => (
        <StepOutput
          key={output.step}
          output={output}
          command={kind?.argvOf?.(workload, output.step)}
        />
      ))}
      {hosts.map(([name, host]) => (
        <HostCard key={name} name={name} host={host} open={hosts.length <= MOST_UNFOLDED} />
      ))}
      {hosts.length === 0 && <Empty title="No counters">A run reports them when it ends.</Empty>}
    </Section>
  );
}
