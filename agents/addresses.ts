import type { RunSpec } from '../protocol/spec/spec.ts';
import { deriveSeed } from '../util/random.ts';

/* Each agent derives the same addresses from the spec. They exist only in the run's namespaces. */

export const GUEST_NETWORK = '10.77.0.0/16';
const VNI_BLOCK = 64;
const VNI_SPACE = 2 ** 24;

export interface HostAddresses {
  subnet: string;
  /** The next hop by which other hosts' routes reach this host's VXLAN device. */
  gateway: string;
  mac: string;
  guests: Map<string, string>;
}

export function hostAddresses(spec: RunSpec, hostName: string): HostAddresses {
  const number = Object.keys(spec.hosts).indexOf(hostName) + 1;
  const guests = Object.keys(spec.hosts[hostName]?.guests ?? {});
  return {
    subnet: `10.77.${number}.0/24`,
    gateway: `10.77.${number}.254`,
    mac: `02:77:00:00:00:${number.toString(16).padStart(2, '0')}`,
    guests: new Map(guests.map((guest, index) => [guest, `10.77.${number}.${index + 1}`])),
  };
}

/** A VXLAN network id for each host of each attempt, so that one agent can carry several hosts. */
export function vniOf(attemptId: string, spec: RunSpec, hostName: string): number {
  const block = 1 + (deriveSeed(0, attemptId) % (VNI_SPACE / VNI_BLOCK - 1));
  return block * VNI_BLOCK + Object.keys(spec.hosts).indexOf(hostName);
}

/** The guests' /etc/hosts. */
export function hostsFileText(spec: RunSpec): string {
  const guests = Object.keys(spec.hosts).flatMap((hostName) => [
    ...hostAddresses(spec, hostName).guests,
  ]);
  return ['127.0.0.1 localhost', ...guests.map(([name, address]) => `${address} ${name}`), ''].join(
    '\n',
  );
}
