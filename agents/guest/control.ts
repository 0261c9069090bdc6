import type { RunSpec } from '../../protocol/spec/spec.ts';

/*
 * The agent starts the guest module as root, in the guest's cgroup but on the control network, and
 * writes a GuestModuleConfig as one line of JSON to its standard input. The module answers with a
 * GuestModuleReady line once new connections will flood. When its input ends, it unloads its kernel
 * half and exits.
 */

export interface GuestModuleConfig {
  spec: RunSpec;
  hostName: string;
  guestName: string;
  /** Inherited: the guest's network namespace. */
  netnsFd: number;
  /** The guest's only route, as arguments of `ip route replace`; later ones override earlier. */
  route: string[];
  half: 'bpf' | 'route';
  redisUrl: string;
  downChannel: string;
  upChannel: string;
}

export interface GuestModuleReady {
  half: 'bpf' | 'route';
}
