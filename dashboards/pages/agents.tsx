import type { VNode } from 'preact';
import { formatDuration, plural } from '../../analysis/wording/format.ts';
import type { AgentStatus } from '../../protocol/api.ts';
import { HEARTBEAT_INTERVAL_MS } from '../../protocol/messages.ts';
import { listAgents } from '../client/api.ts';
import { Badge } from '../ui/badges.tsx';
import { Facts, Section } from '../ui/layout.tsx';
import { Await, Empty } from '../ui/states.tsx';
import { useLoaded } from '../ui/use-loaded.ts';

/** One missed heartbeat is a busy machine; two are worth telling. */
const SILENT_MS = 2.5 * HEARTBEAT_INTERVAL_MS;

function AgentRow({ agent }: { agent: AgentStatus }): VNode {
  const { name, state, heartbeatAgeMs, maxHosts, version, underlay, capabilities } = agent;
  const facts = {
    'Last heard': `${formatDuration(heartbeatAgeMs / 1000)} ago`,
    Address: underlay.address,
    Kernel: capabilities.kernel,
    CPU: `${capabilities.cores} × ${capabilities.cpuModel}`,
    Cgroups: capabilities.cgroups,
    Links: capabilities.netem ? 'netem' : "dom0's model",
    'Guest module': capabilities.bpf ? 'BPF' : 'route',
    Workloads: capabilities.workloads.join(', '),
    Version: version,
  };
  return (
    <details class="agent">
      <summary>
        {name} <span class="muted">up to {plural(maxHosts, 'host')}</span>
        <Badge status={heartbeatAgeMs > SILENT_MS ? 'silent' : state} />
      </summary>
      <Facts facts={facts} />
    </details>
  );
}

export function Agents(): VNode {
  const agents = useLoaded('agents', listAgents, { refreshMs: HEARTBEAT_INTERVAL_MS });
  return (
    <Section title="Agents">
      <Await loaded={agents} what="the agents">
        {(all): VNode =>
          all.length === 0 ? (
            <Empty title="No agent is connected">
              Agents build the emulated hosts. Start one with <code>vflood agent</code>.
            </Empty>
          ) : (
            <div class="card agents">
              {all.map((agent) => (
                <AgentRow key={agent.id} agent={agent} />
              ))}
            </div>
          )
        }
      </Await>
    </Section>
  );
}
