import { judgeRun } from '../../analysis/verdict/fidelity.ts';
import { MIN_ELAPSED_FOR_SHARES_MS } from '../../analysis/verdict/grading.ts';
import { formatNumber, plural } from '../../analysis/wording/format.ts';
import { requireRoot } from '../../embedded/machine.ts';
import {
  execSpecOf,
  parsePorts,
  SERVER,
  type StallOptions,
  VM,
} from '../../library/exec/exec-spec.ts';
import type { HostEvidence } from '../../protocol/result/evidence.ts';
import { tell, warn } from '../output/terminal.ts';

interface Options extends StallOptions {
  publish?: string[];
  hostPort?: string[];
}

const REMEDIES = {
  notLinux: 'Use a Linux VM.',
  notRoot: 'Run it again as: sudo env "PATH=$PATH" vflood exec …\nYour program still runs as you.',
};

function timeText(ms: number): string {
  return ms < 1000 ? `${formatNumber(ms)} ms` : `${formatNumber(ms / 1000)} s`;
}

function stallsText({ dom0: { elapsedMs }, guests }: HostEvidence): string {
  const {
    freezes = 0,
    stalledMs = 0,
    longestStallMs = 0,
    cpuThrottledPeriods,
  } = guests[VM]?.counters ?? {};
  const capped = cpuThrottledPeriods
    ? ` Its CPU cap stopped it in ${plural(cpuThrottledPeriods, 'period')}.`
    : '';
  if (freezes === 0) return `no stalls in ${timeText(elapsedMs)}.${capped}`;
  const share = Math.min(100, Math.round((100 * stalledMs) / elapsedMs));
  return (
    `${plural(freezes, 'stall')} took ${timeText(stalledMs)} of ${timeText(elapsedMs)} (${share} %): ` +
    `${timeText(stalledMs / freezes)} on average, and ${timeText(longestStallMs)} at most.${capped}`
  );
}

export async function exec(argv: string[], options: Options): Promise<void> {
  const { spec, attachments, warnings } = execSpecOf(options);
  const published = (options.publish ?? []).map((each) => parsePorts('--publish', each));
  const hostPorts = (options.hostPort ?? []).map((each) => parsePorts('--host-port', each));
  requireRoot(REMEDIES);
  for (const warning of warnings) warn(warning);
  const { execInVm } = await import('../../library/exec/exec.ts');
  const { exitCode, measured } = await execInVm({
    spec,
    attachments,
    argv,
    published,
    hostPorts,
    warn,
  });
  process.exitCode = exitCode;
  const host = measured?.hosts[SERVER];
  if (!host) return;
  const { reasons, notes = [] } = judgeRun(spec, measured, []);
  // One late turn says little about a program that ends at once.
  const isBrief =
    host.dom0.elapsedMs < MIN_ELAPSED_FOR_SHARES_MS && measured.incidents.length === 0;
  for (const remark of [...(isBrief ? [] : reasons), ...notes]) warn(remark);
  if (host.guests[VM]?.counters.outsideDrops)
    warn('With --host-port PORT, it can reach a port of this machine as host:PORT.');
  tell(`vflood: ${stallsText(host)}`);
}
