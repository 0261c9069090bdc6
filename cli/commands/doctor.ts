import type { MachineProbe } from '../../agents/capabilities.ts';
import type { Check } from '../../agents/check.ts';
import { plural } from '../../analysis/wording/format.ts';
import { COMMAND_LINE_REMEDIES } from '../../embedded/machine.ts';
import { ApiClient } from '../../library/api-client.ts';
import type { AgentStatus } from '../../protocol/api.ts';
import { EXIT_FAILED } from '../exit.ts';
import { catchInterruption } from '../interruption.ts';
import { type Column, table } from '../output/table.ts';
import { oneLine, print, styled, toJson, wrapped } from '../output/terminal.ts';

type Options = { server?: string; token?: string; state?: string; json?: boolean };

const MARK_WIDTH = 9;

const AGENT_COLUMNS: Column<AgentStatus>[] = Object.entries({
  agent: (agent: AgentStatus): string => agent.name,
  state: (agent: AgentStatus): string => agent.state,
  hosts: (agent: AgentStatus): string => String(agent.maxHosts),
  kernel: ({ capabilities }: AgentStatus): string => capabilities.kernel,
  cgroups: ({ capabilities }: AgentStatus): string => capabilities.cgroups,
  links: ({ capabilities }: AgentStatus): string => (capabilities.netem ? 'netem' : 'dom0'),
  'guest module': ({ capabilities }: AgentStatus): string => (capabilities.bpf ? 'bpf' : 'route'),
  workloads: ({ capabilities }: AgentStatus): string => capabilities.workloads.join(', '),
}).map(([title, text]) => ({ title, cell: (agent: AgentStatus): string => oneLine(text(agent)) }));

async function examineServer(client: ApiClient, json: boolean): Promise<boolean> {
  const agents = await client.agents();
  if (json) print(toJson({ agents }));
  else if (agents.length > 0) print(table(AGENT_COLUMNS, agents));
  else
    print(
      `The testbed ${client.place} has no agent. Start one with "vflood agent", on the same Redis.`,
    );
  return agents.length > 0;
}

async function probe(state: string | undefined, signal: AbortSignal): Promise<MachineProbe> {
  if (process.platform !== 'linux') {
    const problem = `this is ${process.platform}`;
    return {
      checks: [{ name: 'Linux', required: true, problem, remedy: COMMAND_LINE_REMEDIES.notLinux }],
      capabilities: undefined,
    };
  }
  const { probeMachine } = await import('../../agents/capabilities.ts');
  const { findProgram } = await import('../../agents/linux/tool.ts');
  const { checks, capabilities } = await probeMachine();
  const redis: Check = {
    name: 'redis-server',
    required: false,
    problem: findProgram('redis-server') ? undefined : 'not installed',
    remedy:
      'Install the package redis-server. ' +
      'Until then this machine can be an agent, but not a whole testbed, and no run is tried here.',
  };
  if (!capabilities || redis.problem) return { checks: [...checks, redis], capabilities };
  const { tryWorkloads } = await import('../../library/trials.ts');
  const trials = await tryWorkloads(capabilities.workloads, { state, signal });
  const all = [...checks, redis, ...trials.values()];
  const workloads = [...trials].flatMap(([kind, { problem }]) => (problem ? [] : [kind]));
  const isFit = !all.some(({ required, problem }) => required && problem);
  return { checks: all, capabilities: isFit ? { ...capabilities, workloads } : undefined };
}

function describeCheck({ name, required, problem, remedy }: Check): string {
  if (problem === undefined) return styled('green', 'ok'.padEnd(MARK_WIDTH)) + name;
  const mark = required
    ? styled('red', 'missing'.padEnd(MARK_WIDTH))
    : styled('yellow', 'optional'.padEnd(MARK_WIDTH));
  const lines = [oneLine(`${name}: ${problem}`), remedy].map((text) => wrapped(text, MARK_WIDTH));
  return mark + lines.join(`\n${' '.repeat(MARK_WIDTH)}`);
}

function conclude({ capabilities }: MachineProbe): string {
  if (!capabilities) return 'This machine cannot emulate VMs until what is missing is mended.';
  const { kernel, cores, cgroups, workloads } = capabilities;
  const machine = `Linux ${kernel}, ${plural(cores, 'core')}, cgroups ${cgroups}`;
  return `This machine (${machine}) can run these workloads: ${workloads.join(', ')}.`;
}

async function examineMachine(state: string | undefined, json: boolean): Promise<boolean> {
  const interruption = catchInterruption();
  const found = await probe(state, interruption.signal);
  process.exitCode = interruption.exitCode;
  if (interruption.signal.aborted) return true;
  print(
    json
      ? toJson(found)
      : `${found.checks.map(describeCheck).join('\n')}\n\n${wrapped(conclude(found))}`,
  );
  return found.capabilities !== undefined;
}

export async function doctor({ server, token, state, json = false }: Options): Promise<void> {
  const isFit = await (server === undefined
    ? examineMachine(state, json)
    : examineServer(new ApiClient(server, token), json));
  if (!isFit) process.exitCode = EXIT_FAILED;
}
