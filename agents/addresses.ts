import type { RunSpec } from '../protocol/spec/spec.ts';
import { deriveSeed } from '../util/random.ts';

/* Each agent derives the same addresses from the spec. They exist only in the run's namespaces. */

export const GUEST_PREFIX_BITS = 16;
export const GUEST_NETWORK: string = `10.77.0.0/${GUEST_PREFIX_BITS}`;
/** 10.77.255.255 and 255.255.255.255, as the signed integers that packets are parsed to. */
const SUBNET_BROADCAST = 0x0a4dffff;
const LIMITED_BROADCAST = -1;
/** The first four bits of a multicast address (RFC 1112 §4). */
const MULTICAST_CLASS = 0b1110;
const VNI_BLOCK = 64;
const VNI_SPACE = 2 ** 24;

export interface HostAddresses {
  subnet: string;
  /** Its dom0's, and the next hop by which other hosts' routes reach its VXLAN device. */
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

/** The place in the spec, counted from 1, of the host that has this address. */
export function hostNumberOf(address: number): number {
  return (address >> 8) & 0xff;
}

/** Whether it is a multicast or a broadcast address, whose packets go to every guest. */
export function isGroupAddress(address: number): boolean {
  return (
    address >>> 28 === MULTICAST_CLASS ||
    address === SUBNET_BROADCAST ||
    address === LIMITED_BROADCAST
  );
}

/** A VXLAN network id for each host of each attempt, so that one agent can carry several hosts. */
export function vniOf(attemptId: string, spec: RunSpec, hostName: string): number {
  const block = 1 + (deriveSeed(0, attemptId) % (VNI_SPACE / VNI_BLOCK - 1));
  return block * VNI_BLOCK + Object.keys(spec.hosts).indexOf(hostName);
}

/** Every name that guests know, with its address. */
export function addressBook(spec: RunSpec): Map<string, string> {
  const guests = Object.keys(spec.hosts).flatMap((hostName) => [
    ...hostAddresses(spec, hostName).guests,
  ]);
  return new Map([['localhost', '127.0.0.1'], ...guests]);
}

/** The guests' /etc/hosts. */
export function hostsFileText(spec: RunSpec): string {
  return [...addressBook(spec)].map(([name, address]) => `${address} ${name}\n`).join('');
}
