import { covers, type HostPairs } from '../../protocol/spec/host-pairs.ts';
import { hostNumberOf } from '../addresses.ts';
import { addressToInt } from './packet/packet.ts';
import type { HostPlan } from './plan.ts';

/** What one host's dom0 knows of the run's other hosts. */
export class NetworkMap {
  readonly ownDom0: number;
  /** The addresses of their dom0s, by the host's name. */
  readonly peerDom0s: Map<string, number>;
  readonly guestAddresses: ReadonlySet<number>;

  constructor(
    network: HostPlan['network'],
    private readonly ownName: string,
  ) {
    this.peerDom0s = new Map(network.map((host) => [host.name, addressToInt(host.dom0Address)]));
    this.ownDom0 = this.peerDom0s.get(ownName) ?? 0;
    this.peerDom0s.delete(ownName);
    this.guestAddresses = new Set(network.flatMap((host) => host.guestAddresses.map(addressToInt)));
  }

  /** The numbers of the hosts whose way to this one is among the pairs. */
  sendersIn(pairs: HostPairs): number[] {
    const senders = [...this.peerDom0s].filter(([name]) => covers(pairs, name, this.ownName));
    return senders.map(([, dom0]) => hostNumberOf(dom0));
  }
}
