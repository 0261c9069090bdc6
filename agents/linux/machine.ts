import { availableParallelism, cpus, release } from 'node:os';
import type { Capabilities } from '../../protocol/messages.ts';
import { readCgroupLayout } from './cgroup/cgroup-layout.ts';

export function describeMachine(): Pick<Capabilities, 'kernel' | 'cpuModel' | 'cores' | 'cgroups'> {
  return {
    kernel: release(),
    cpuModel: cpus()[0]?.model ?? 'unknown',
    cores: availableParallelism(),
    cgroups: readCgroupLayout().kind,
  };
}

/** Gives a function that tells which share of the machine's CPU has been in use since. */
export function watchMachineCpu(): () => number {
  const read = (): [idle: number, total: number] =>
    cpus().reduce(
      ([idle, total], { times }) => [
        idle + times.idle,
        Object.values(times).reduce((sum, ms) => sum + ms, total),
      ],
      [0, 0],
    );
  const [idleBefore, totalBefore] = read();
  return (): number => {
    const [idle, total] = read();
    return total > totalBefore ? 1 - (idle - idleBefore) / (total - totalBefore) : 0;
  };
}
