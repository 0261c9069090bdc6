import { lookup } from 'node:dns/promises';
import type { Underlay } from '../protocol/messages.ts';
import { runTool } from './linux/tool.ts';

/** IANA's port for VXLAN (RFC 7348 §8). */
const DEFAULT_VXLAN_PORT = 4789;

interface Device {
  mtu: number;
  addr_info: { local: string }[];
}

/** The address from which this machine reaches Redis. Other agents can likely reach it too. */
async function addressTowards(redisUrl: string): Promise<string> {
  if (!URL.canParse(redisUrl)) return '127.0.0.1';
  const { hostname } = new URL(redisUrl);
  const { address } = await lookup(hostname, { family: 4 }).catch((error: Error): never => {
    throw new Error(
      `cannot find an IPv4 address for ${hostname} (${error.message}); give --underlay-address`,
    );
  });
  const [route]: { prefsrc: string }[] = JSON.parse(
    await runTool('ip', ['-json', 'route', 'get', address]),
  );
  return route?.prefsrc ?? '127.0.0.1';
}

export async function findUnderlay(redisUrl: string, wanted: Partial<Underlay>): Promise<Underlay> {
  const address = wanted.address ?? (await addressTowards(redisUrl));
  const devices: Device[] = JSON.parse(await runTool('ip', ['-json', '-4', 'address']));
  const mtu =
    wanted.mtu ??
    devices.find(({ addr_info }) => addr_info.some(({ local }) => local === address))?.mtu;
  if (mtu === undefined) {
    throw new Error(
      `no device here has the address ${address}; if it is forwarded here, also give --underlay-mtu`,
    );
  }
  return { address, port: wanted.port ?? DEFAULT_VXLAN_PORT, mtu };
}
