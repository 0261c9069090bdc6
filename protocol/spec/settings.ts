import type { Change } from './events/kind.ts';
import { eventKindOf, type TimedEvent } from './events/table.ts';
import type { Guest } from './guest.ts';
import { type Host, isVirtualized, schedulerOf } from './host.ts';
import type { Link } from './link.ts';
import type { Offload } from './offload.ts';
import type { PathSettings } from './paths.ts';
import { toFraction } from './units.ts';

/* Settings that follow from several fields of a spec. */

export type TcpProfile = 'linux-2.6.18' | 'modern';

/** All of a run's spec that its workload runs on. */
export interface SetUp {
  timeout: string;
  tcp: TcpProfile;
  offload: Offload;
  link: Link;
  hosts: Record<string, Host>;
  paths: PathSettings[];
  events: TimedEvent[];
}

export interface TcpSettings {
  congestionControl: 'reno' | 'cubic';
  initialWindow: number;
  windowGrowth: 'per-segment' | 'per-ack';
  sack: boolean;
  timestamps: boolean;
  windowScaling: boolean;
  /** Unset, it follows the profile: `modern` agrees to ECN, but does not ask. */
  ecn?: boolean;
  fastOpen?: boolean;
  segmentationOffload: boolean;
  sendBuffer: string;
  receiveBuffer: string;
}

const TCP_PROFILES: Record<
  TcpProfile,
  Omit<TcpSettings, 'sack' | 'timestamps' | 'windowScaling'>
> = {
  'linux-2.6.18': {
    congestionControl: 'reno',
    initialWindow: 3,
    windowGrowth: 'per-segment',
    segmentationOffload: false,
    sendBuffer: '4MiB',
    receiveBuffer: '4MiB',
  },
  modern: {
    congestionControl: 'cubic',
    initialWindow: 10,
    windowGrowth: 'per-segment',
    segmentationOffload: true,
    sendBuffer: '4MiB',
    receiveBuffer: '6MiB',
  },
};

export function tcpOf(spec: SetUp, guest: Guest): TcpSettings {
  return {
    ...TCP_PROFILES[spec.tcp],
    sack: true,
    timestamps: true,
    windowScaling: true,
    ...guest.tcpOptions,
  };
}

export function linkOf(spec: SetUp, host: Host): Link {
  return { ...spec.link, ...host.link };
}

/** The offload with which a guest starts. Without a dom0 there is nothing to offload to. */
export function offloadOf(spec: SetUp, host: Host, guest: Guest): Offload {
  return isVirtualized(host) ? (guest.offload ?? spec.offload) : 'none';
}

/** Each value that events give to one setting of a host, a guest or a step. */
export function laterValues<Setting extends keyof Change>(
  spec: SetUp,
  noun: 'host' | 'guest' | 'step',
  name: string,
  setting: Setting,
): NonNullable<Change[Setting]>[] {
  const events = spec.events.filter((event) => Reflect.get(event, noun) === name);
  return events.flatMap((event) => eventKindOf(event).change?.(event)[setting] ?? []);
}

/** The names of the guests that use such an offload at any time of the run. */
export function guestsUsing(spec: SetUp, isWanted: (offload: Offload) => boolean): Set<string> {
  const guests = Object.values(spec.hosts)
    .filter(isVirtualized)
    .flatMap((host) => Object.entries(host.guests));
  const users = guests.filter(([name, { offload = spec.offload }]) =>
    [offload, ...laterValues(spec, 'guest', name, 'offload')].some(isWanted),
  );
  return new Set(users.map(([name]) => name));
}

/** Whether a guest of this host may have to wait for its core at some time of the run. */
export function mayStall(spec: SetUp, name: string): boolean {
  const host = spec.hosts[name];
  if (!host || !isVirtualized(host)) return false;
  const guests = Object.values(host.guests);
  const getsLoad = (event: TimedEvent): boolean =>
    hostOfEvent(spec, event) === host && eventKindOf(event).reliesOn?.includes('ownLoad') === true;
  return (
    schedulerOf(host).stallsAlone?.(host) === true ||
    host.neighbours.count > 0 ||
    new Set(guests.map(({ core }) => core)).size < guests.length ||
    guests.some(({ load, cap }) => toFraction(load) > 0 || cap !== undefined) ||
    spec.events.some(getsLoad)
  );
}

export function isEverPaused(spec: SetUp, guestName: string): boolean {
  return laterValues(spec, 'guest', guestName, 'pause').length > 0;
}

export function pausedGuestsOf(spec: SetUp, host: Host): string[] {
  return Object.keys(host.guests).filter((guest) => isEverPaused(spec, guest));
}

/** Every guest of the run, with its name. */
export function guestsOf({ hosts }: Pick<SetUp, 'hosts'>): [string, Guest][] {
  return Object.values(hosts).flatMap((host) => Object.entries(host.guests));
}

export function hostOf(spec: SetUp, guestName: string): Host | undefined {
  return Object.values(spec.hosts).find((host) => Object.hasOwn(host.guests, guestName));
}

/** The host that an event names, or whose guest it names. */
export function hostOfEvent(spec: SetUp, event: TimedEvent): Host | undefined {
  if ('host' in event) return spec.hosts[event.host];
  return 'guest' in event ? hostOf(spec, event.guest) : undefined;
}
