import { closeSync } from 'node:fs';
import type { Counters } from '../../protocol/result/evidence.ts';
import type { Guest } from '../../protocol/spec/guest.ts';
import { guestsOf, guestsUsing, type TcpSettings, tcpOf } from '../../protocol/spec/settings.ts';
import { toBytes } from '../../protocol/spec/units.ts';
import { usesVflood } from '../../protocol/spec/uses-offload.ts';
import { GUEST_NETWORK, GUEST_PREFIX_BITS } from '../addresses.ts';
import type { PlainTcp } from '../guest/main.ts';
import { NetworkNamespace } from '../linux/network-namespace.ts';
import { readKernelCounters, readTransmitDrops } from '../linux/proc-net.ts';
import { type BufferBytes, hasBufferLimitedFlow } from '../linux/socket-limits.ts';
import { tcpSysctls } from '../linux/tcp-profile.ts';
import { createTun, TUN_QUEUE_PACKETS } from '../linux/tun.ts';
import type { RunContext } from './run-context.ts';

export const DEVICE = 'eth0';
const LAST_GROUP_ID = 2 ** 31 - 1;
/** A flow that a buffer holds back sends at least this share of it in a second. */
const LEAST_BUFFER_SHARE_PER_SEC = 1 / 16;

/** A guest's network stack: a namespace whose one device is a TUN that dom0 holds. */
export class GuestNetwork {
  readonly namespace: NetworkNamespace;
  readonly tunFd: number;
  readonly plainTcp: PlainTcp;
  private readonly tcp: TcpSettings;
  private readonly buffers: BufferBytes;
  private bufferLimitedSec = 0;

  /** Only programs open connections, so a guest without any needs no algorithm. */
  constructor(
    { job: { spec }, teardown, congestionDefaults }: RunContext,
    [name, guest]: [string, Guest],
    private readonly address: string,
    runsPrograms: boolean,
  ) {
    const tcp = tcpOf(spec, guest);
    this.tcp = tcp;
    this.namespace = NetworkNamespace.create();
    teardown.add(() => this.namespace.close());
    this.namespace.setSysctls({
      ...tcpSysctls(spec.tcp, tcp),
      'ipv6/conf/default/disable_ipv6': 1,
      // Programs run as nobody, and should still serve on port 80 and ping.
      'ipv4/ip_unprivileged_port_start': 0,
      'ipv4/ping_group_range': `0 ${LAST_GROUP_ID}`,
    });
    this.tunFd = this.namespace.enter(() => createTun(DEVICE, tcp.segmentationOffload));
    teardown.add(() => closeSync(this.tunFd));

    const congestionControl = runsPrograms
      ? congestionDefaults.set(this.namespace, tcp.congestionControl)
      : undefined;
    const route = [GUEST_NETWORK, 'dev', DEVICE, 'initcwnd', String(tcp.initialWindow)];
    // The last resort, since a route's algorithm replaces the one that a program chose.
    if (!congestionControl) route.push('congctl', tcp.congestionControl);
    this.plainTcp = { route, congestionControl };
    // The window that a flooding guest sees is dom0's, and says nothing of a receiver's buffer.
    const peers = runsPrograms && !guestsUsing(spec, usesVflood).has(name) ? guestsOf(spec) : [];
    this.buffers = {
      send: toBytes(tcp.sendBuffer),
      receive: Math.min(...peers.map(([, peer]) => toBytes(tcpOf(spec, peer).receiveBuffer))),
    };
  }

  async bringUp(mtu: number): Promise<void> {
    // Without this, TCP would still build 64 KB super-packets for the device layer to split.
    const segmentation = this.tcp.segmentationOffload ? '' : 'gso_max_segs 1';
    // The machine's default queueing discipline might pace or drop.
    await this.namespace.batch('tc', [`qdisc replace dev ${DEVICE} root noqueue`]);
    await this.namespace.batch('ip', [
      'link set lo up',
      `link set ${DEVICE} mtu ${mtu} txqueuelen ${TUN_QUEUE_PACKETS} ${segmentation} up`,
      `address add ${this.address}/${GUEST_PREFIX_BITS} broadcast + dev ${DEVICE} noprefixroute`,
      `route add ${this.plainTcp.route.join(' ')}`,
      // A real machine reaches these by its default route, which a guest lacks.
      `route add multicast 224.0.0.0/4 dev ${DEVICE} table local`,
      `route add broadcast 255.255.255.255 dev ${DEVICE} table local`,
    ]);
  }

  /** Call this once a second. It asks the kernel only if the guest sent enough to fill a buffer. */
  async watchBuffers(txMbps: number): Promise<void> {
    const { send, receive } = this.buffers;
    if ((txMbps * 1e6) / 8 < Math.min(send, receive) * LEAST_BUFFER_SHARE_PER_SEC) return;
    if (await hasBufferLimitedFlow(this.namespace, GUEST_NETWORK, this.buffers))
      this.bufferLimitedSec++;
  }

  /** Packets lost because dom0 left them in the TUN device's queue until it overflowed. */
  deviceDrops(): number {
    return readTransmitDrops(this.namespace, DEVICE);
  }

  counters(): Counters {
    return { ...readKernelCounters(this.namespace), bufferLimitedSec: this.bufferLimitedSec };
  }
}
