import type { CongestionControlName } from '../../../protocol/spec/congestion-controls.ts';
import type { Offload, VfloodSettings, VsnoopSettings } from '../../../protocol/spec/offload.ts';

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
