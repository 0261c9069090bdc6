import { unlessGone } from './errors.ts';
import type { NetworkNamespace } from './network-namespace.ts';

const TCP_LISTEN = '0A';
/** 127.0.0.1, as a little-endian kernel prints it. */
const LOOPBACK = '0100007F';

/** The kernel's name for each counter that a run keeps. */
const KERNEL_COUNTERS = {
  tcpSegmentsSent: 'Tcp.OutSegs',
  tcpSegmentsReceived: 'Tcp.InSegs',
  tcpRetransmissions: 'Tcp.RetransSegs',
  tcpChecksumErrors: 'Tcp.InCsumErrors',
  tcpResetsSent: 'Tcp.OutRsts',
  tcpTimeouts: 'TcpExt.TCPTimeouts',
  tcpLossProbes: 'TcpExt.TCPLossProbes',
  tcpPawsRejections: 'TcpExt.PAWSEstab',
  tcpListenDrops: 'TcpExt.ListenDrops',
  outsideDrops: 'Ip.OutNoRoutes',
};

function rowsOf(table: string): string[][] {
  return table.split('\n').map((line) => line.trim().split(/\s+/));
}

export function readKernelCounters(namespace: NetworkNamespace): Record<string, number> {
  // Both files pair a line of names with a line of values.
  const rows = rowsOf(namespace.readProcNet('snmp') + namespace.readProcNet('netstat'));
  const read = (counter: string): number => {
    const [group, name = ''] = counter.split('.');
    const [names = [], values = []] = rows.filter(([label]) => label === `${group}:`);
    return Number(values[names.indexOf(name)] ?? 0);
  };
  const ipv6 = rowsOf(unlessGone(() => namespace.readProcNet('snmp6')) ?? '');
  return {
    ...Object.fromEntries(
      Object.entries(KERNEL_COUNTERS).map(([ours, theirs]) => [ours, read(theirs)]),
    ),
    ipv6Drops: Number(ipv6.find(([name]) => name === 'Ip6OutNoRoutes')?.[1] ?? 0),
  };
}

/** Packets that the kernel dropped instead of sending them through the device. */
export function readTransmitDrops(namespace: NetworkNamespace, device: string): number {
  const TRANSMIT_DROP_COLUMN = 12;
  const rows = rowsOf(namespace.readProcNet('dev').replaceAll(':', ' '));
  const row = rows.find(([name]) => name === device);
  return Number(row?.[TRANSMIT_DROP_COLUMN] ?? 0);
}

/** The local addresses at which a TCP port listens, in the kernel's hexadecimal. */
function listenersOn(namespace: NetworkNamespace, port: number): string[] {
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, '0')}`;
  // A kernel without IPv6 has no tcp6.
  return ['tcp', 'tcp6']
    .flatMap((file) => rowsOf(unlessGone(() => namespace.readProcNet(file)) ?? ''))
    .filter(([, local, , state]) => state === TCP_LISTEN && local?.endsWith(suffix))
    .map(([, local = '']) => local.slice(0, -suffix.length));
}

export function isListening(namespace: NetworkNamespace, port: number): boolean {
  return listenersOn(namespace, port).length > 0;
}

export function listensOnLoopbackOnly(namespace: NetworkNamespace, port: number): boolean {
  const addresses = listenersOn(namespace, port);
  return addresses.length > 0 && addresses.every((address) => address.endsWith(LOOPBACK));
}
