import type { CongestionControlName } from '../../../../protocol/spec/congestion-controls.ts';
import type { CongestionControl } from './congestion-control.ts';
import { Cubic } from './cubic.ts';
import { NewReno } from './newreno.ts';
import { Reno } from './reno.ts';
import { Vegas } from './vegas.ts';

export const ALGORITHMS: Record<CongestionControlName, new () => CongestionControl> = {
  reno: Reno,
  newreno: NewReno,
  cubic: Cubic,
  vegas: Vegas,
};
