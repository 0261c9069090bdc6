import { offloadOf, tcpOf } from '../../../protocol/spec/settings.ts';
import type { RunSpec } from '../../../protocol/spec/spec.ts';
import type {
  Guest,
  Host,
  Offload,
  VfloodSettings,
  VsnoopSettings,
} from '../../../protocol/spec/topology.ts';

export interface OffloadSettings {
  offload: Offload;
  vflood: VfloodSettings;
  vsnoop: VsnoopSettings;
  congestionControl: NonNullable<Guest['congestionControl']>;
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
