import { unlessGone } from './errors.ts';
import type { NetworkNamespace } from './network-namespace.ts';

const TCP_LISTEN = '0A';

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

export function isListening(namespace: NetworkNamespace, port: number): boolean {
  const suffix = `:${port.toString(16).toUpperCase().padStart(4, '0')}`;
  return ['tcp', 'tcp6'].some((file): boolean => {
    // A kernel without IPv6 has no tcp6.
    const rows = rowsOf(unlessGone(() => namespace.readProcNet(file)) ?? '');
    return rows.some(([, local, , state]) => state === TCP_LISTEN && local?.endsWith(suffix));
  });
}
