import type { CongestionControlName } from '../../../protocol/spec/congestion-controls.ts';
import type { Guest } from '../../../protocol/spec/guest.ts';
import type { Host } from '../../../protocol/spec/host.ts';
import type { Offload, VfloodSettings, VsnoopSettings } from '../../../protocol/spec/offload.ts';
import { offloadOf, tcpOf } from '../../../protocol/spec/settings.ts';
import type { RunSpec } from '../../../protocol/spec/spec.ts';

export interface OffloadSettings {
  offload: Offload;
  vflood: VfloodSettings;
  vsnoop: VsnoopSettings;
  congestionControl: CongestionControlName;
  initialWindow: number;
  /** Each ACK counts as one segment, whatever it covers. */
  growsPerAck: boolean;
  rxRingSegments: number;
}

export function offloadSettingsOf(spec: RunSpec, host: Host, guest: Guest): OffloadSettings {
  const tcp = tcpOf(spec, guest);
  return {
    offload: offloadOf(spec, host, guest),
    vflood: spec.vflood,
    vsnoop: spec.vsnoop,
    congestionControl: guest.congestionControl ?? tcp.congestionControl,
    initialWindow: tcp.initialWindow,
    growsPerAck: tcp.windowGrowth === 'per-ack',
    rxRingSegments: host.rxRing,
  };
}
