import { closeSync } from 'node:fs';
import type { AgentJob } from '../../protocol/messages.ts';
import { type Link, type LinkChange, VXLAN_OVERHEAD_BYTES } from '../../protocol/spec/link.ts';
import { laterValues } from '../../protocol/spec/settings.ts';
import { hostAddresses, vniOf } from '../addresses.ts';
import { TUNNEL_HEADER_BYTES } from '../dom0/packet/tunnel.ts';
import { addNetem, changeNetem, needsSegments, parseNetemDrops } from '../linux/netem.ts';
import { NetworkNamespace } from '../linux/network-namespace.ts';
import { readTransmitDrops } from '../linux/proc-net.ts';
import { runBatch, runTool } from '../linux/tool.ts';
import { createTun, TUN_QUEUE_PACKETS } from '../linux/tun.ts';
import type { RunContext } from './run-context.ts';

const TUN = 'uplink';
/** The device through which the host sends: the VXLAN device itself, or a veth in front of it. */
const WIRE = 'wire';

function isLoopback(address: string): boolean {
  return address.startsWith('127.');
}

/** The guests' MTU: the spec's, unless the network between the run's agents has no room for that. */
export function guestMtuOf({ placement, spec }: AgentJob): number {
  const underlays = Object.values(placement).map(({ underlay }) => underlay);
  if (new Set(underlays.map(({ address }) => address)).size === 1) return spec.link.mtu;
  return Math.min(spec.link.mtu, ...underlays.map(({ mtu }) => mtu - VXLAN_OVERHEAD_BYTES));
}

/**
 * A host's way to the run's other hosts: a namespace that forwards between dom0's TUN device and a
 * VXLAN device. It has no address and no route but to the run's guests, so a guest's packet can get
 * nowhere else.
 */
export class Uplink {
  readonly tunFd: number;
  private readonly namespace: NetworkNamespace;
  private readonly job: AgentJob;
  private readonly underlay: NetworkNamespace | undefined;
  /** Has room for a multicast's second header. The underlay fragments what it cannot carry. */
  private readonly mtu: number;
  private netemLink: Link | undefined;

  constructor(
    { job, teardown, underlay }: RunContext,
    private readonly hostName: string,
  ) {
    this.job = job;
    this.underlay = underlay;
    this.mtu = guestMtuOf(job) + TUNNEL_HEADER_BYTES;
    this.namespace = NetworkNamespace.create();
    teardown.add(() => this.namespace.close());
    this.namespace.setSysctls({
      'ipv4/ip_forward': 1,
      'ipv4/conf/all/rp_filter': 0,
      'ipv4/conf/default/rp_filter': 0,
      'ipv6/conf/default/disable_ipv6': 1,
    });
    this.tunFd = this.namespace.enter(() => createTun(TUN, job.spec.tcp === 'modern'));
    teardown.add(() => closeSync(this.tunFd));
  }

  async bringUp(): Promise<void> {
    const { spec, attemptId, placement } = this.job;
    const { mtu } = this;
    const hosts = Object.entries(placement).map(([name, { underlay }]) => ({
      ...hostAddresses(spec, name),
      name,
      underlay,
      vni: vniOf(attemptId, spec, name),
    }));
    const self = hosts.find(({ name }) => name === this.hostName);
    if (!self) throw new Error(`the job does not place host ${this.hostName}`);
    const peers = hosts.filter((host) => host !== self);
    const addresses = [...new Set(hosts.map(({ underlay }) => underlay.address))];
    if (addresses.some(isLoopback) && !addresses.every(isLoopback)) {
      throw new Error(
        `the run's agents are at ${addresses.join(' and ')}, and a loopback address is out of the others' reach; ` +
          'start that agent with --underlay-address',
      );
    }

    // Between two VXLAN devices on one address the kernel takes a shortcut (vxlan_encap_bypass)
    // that keeps the sender's route on the packet, which then circles until its TTL runs out.
    // Crossing a veth first strips that route.
    const needsVeth = peers.some(({ underlay }) => underlay.address === self.underlay.address);
    const vxlan = needsVeth ? 'vxlan0' : WIRE;
    const vethCommands = [
      `link add switch mtu ${mtu} up type bridge mcast_snooping 0`,
      `link add ${WIRE} mtu ${mtu} type veth peer name port mtu ${mtu}`,
      ...['port', vxlan].map((device) => `link set ${device} master switch up`),
    ];

    // Made from the underlay's namespace, where its UDP socket then stays.
    const makeVxlan = [
      `link add ${vxlan} netns ${this.namespace.path} mtu ${mtu} ` +
        `type vxlan id ${self.vni} dstport ${self.underlay.port} nolearning`,
    ];
    await (this.underlay?.batch('ip', makeVxlan) ?? runBatch('ip', makeVxlan));
    await this.namespace.batch('tc', [`qdisc replace dev ${TUN} root noqueue`]);
    await this.namespace.batch('ip', [
      // The kernel refuses an onlink route while the namespace has no local routing table.
      'link set lo up',
      `link set ${TUN} mtu ${mtu} txqueuelen ${TUN_QUEUE_PACKETS} up`,
      ...(needsVeth ? vethCommands : []),
      `link set ${WIRE} address ${self.mac} arp off up`,
      `route add ${self.subnet} dev ${TUN}`,
      ...peers.flatMap(({ subnet, gateway, mac }) => [
        `neighbour add ${gateway} lladdr ${mac} dev ${WIRE} nud permanent`,
        `route add ${subnet} via ${gateway} dev ${WIRE} onlink`,
      ]),
    ]);
    await this.namespace.batch(
      'bridge',
      peers.map(
        ({ mac, underlay, vni }) =>
          `fdb add ${mac} dev ${vxlan} dst ${underlay.address} port ${underlay.port} vni ${vni}`,
      ),
    );
  }

  shapeWithNetem(link: Link): Promise<void> {
    const { spec } = this.job;
    this.netemLink = link;
    // Decided for the whole run, since a change would lose the packets on the wire.
    const changes = [{}, ...laterValues(spec, 'host', this.hostName, 'link')];
    const splits =
      spec.tcp === 'modern' && changes.some((change) => needsSegments({ ...link, ...change }));
    return this.namespace.batch('tc', addNetem(WIRE, link, this.mtu, splits));
  }

  /** Does nothing where dom0 is the wire. */
  async changeNetem(change: LinkChange): Promise<void> {
    if (!this.netemLink) return;
    this.netemLink = { ...this.netemLink, ...change };
    await this.namespace.batch('tc', changeNetem(WIRE, this.netemLink));
  }

  async netemDrops(): Promise<number> {
    const show = ['-json', '-statistics', 'qdisc', 'show', 'dev', WIRE];
    return parseNetemDrops(await this.namespace.enter(() => runTool('tc', show)));
  }

  /** Packets lost because dom0 left them in the TUN device's queue until it overflowed. */
  deviceDrops(): number {
    return readTransmitDrops(this.namespace, TUN);
  }
}
