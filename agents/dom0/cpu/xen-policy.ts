import type { Host } from '../../../protocol/spec/host.ts';
import type { XenSettings } from '../../../protocol/spec/schedulers/xen.ts';
import { toFraction, toMs } from '../../../protocol/spec/units.ts';
import { DutyCycleLoad } from './load.ts';
import type { CpuPolicy, Dom0Work } from './scheduler.ts';

/** Loads and dom0, which are the same under both of Xen's schedulers. */
export function xenPolicy(settingsOf: (host: Host) => XenSettings): Omit<CpuPolicy, 'schedule'> {
  return {
    load: (fraction, phaseMs, host) =>
      new DutyCycleLoad(fraction, phaseMs, settingsOf(host).loadClock),
    dom0(host): Dom0Work | undefined {
      const { dom0, dom0Weight, dom0Load, dom0CostPerSegment } = settingsOf(host);
      if (dom0 === 'own-core') return undefined;
      return {
        weight: dom0Weight,
        loadFraction: toFraction(dom0Load),
        msPerSegment: toMs(dom0CostPerSegment),
      };
    },
  };
}
