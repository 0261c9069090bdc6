import type { Host } from '../../../protocol/spec/host.ts';
import type { XenSettings } from '../../../protocol/spec/schedulers/xen.ts';
import { toFraction, toMs } from '../../../protocol/spec/units.ts';
import { KernelLoad } from './kernel-load.ts';
import { DutyCycleLoad } from './load.ts';
import { type CpuPolicy, type Dom0Work, newVm } from './scheduler.ts';

/** Loads and dom0, which are the same under both of Xen's schedulers. */
export function xenPolicy(settingsOf: (host: Host) => XenSettings): Omit<CpuPolicy, 'schedule'> {
  function buildLoad(fraction: number, phaseMs: number, host: Host): KernelLoad {
    const { loadClock, kernelTick } = settingsOf(host);
    const program = new DutyCycleLoad(fraction, phaseMs, loadClock);
    return new KernelLoad(program, toMs(kernelTick), phaseMs);
  }
  return {
    load: buildLoad,
    dom0(host, phaseMs): Dom0Work | undefined {
      const { dom0, dom0Weight: weight, dom0Load, dom0CostPerSegment } = settingsOf(host);
      if (dom0 === 'own-core') return undefined;
      const load = buildLoad(toFraction(dom0Load), phaseMs, host);
      const vm = newVm({ name: 'dom0', kind: 'dom0', weight, load });
      return { vm, load, msPerSegment: toMs(dom0CostPerSegment) };
    },
  };
}
