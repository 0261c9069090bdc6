import type { RunSpec } from './spec.ts';
import type { Guest, Host, Link, Offload } from './topology.ts';

/* Settings that follow from several fields of a spec. */

/** The paper's load generator works in periods of 30 ms (§5.1). */
export const LOAD_PERIOD_MS = 30;

export interface TcpSettings {
  congestionControl: 'reno' | 'cubic';
  initialWindow: number;
  windowGrowth: 'per-segment' | 'per-ack';
  sack: boolean;
  timestamps: boolean;
  windowScaling: boolean;
  segmentationOffload: boolean;
}

const TCP_PROFILES: Record<
  RunSpec['tcp'],
  Omit<TcpSettings, 'sack' | 'timestamps' | 'windowScaling'>
> = {
  'linux-2.6.18': {
    congestionControl: 'reno',
    initialWindow: 3,
    windowGrowth: 'per-segment',
    segmentationOffload: false,
  },
  modern: {
    congestionControl: 'cubic',
    initialWindow: 10,
    windowGrowth: 'per-segment',
    segmentationOffload: true,
  },
};

export function tcpOf(spec: RunSpec, guest: Guest): TcpSettings {
  return {
    ...TCP_PROFILES[spec.tcp],
    sack: true,
    timestamps: true,
    windowScaling: true,
    ...guest.tcpOptions,
  };
}

export function linkOf(spec: RunSpec, host: Host): Link {
  return { ...spec.link, ...host.link };
}

/** The offload with which a guest starts. A machine that is not virtualized has no dom0 to offload to. */
export function offloadOf(spec: RunSpec, host: Host, guest: Guest): Offload {
  return host.scheduler === 'none' ? 'none' : (guest.offload ?? spec.offload);
}

export function usesVflood(offload: Offload): boolean {
  return offload === 'vflood' || offload === 'both';
}

export function usesVsnoop(offload: Offload): boolean {
  return offload === 'vsnoop' || offload === 'both';
}

export function hostOf(spec: RunSpec, guestName: string): Host | undefined {
  return Object.values(spec.hosts).find((host) => Object.hasOwn(host.guests, guestName));
}
