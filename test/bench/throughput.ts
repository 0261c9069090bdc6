import { resolveSpec } from '../../protocol/spec/resolve-spec.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { command } from '../support/specs.ts';
import type { TestbedClient } from '../support/testbed.ts';
import { bareRelay, IPERF_PORT, iperfThrough, wirefilter } from './relay-baselines.ts';
import { median, type Row } from './row.ts';

/*
 * `modern` and `classic`: one iperf3 flow with vFlood on and no limit on the link's rate. Each
 * guest is alone on a core of one host, so the flow crosses two TUN devices and one dom0. The
 * figure is the receiver's rate over 3 s, after 1 s left out, as the median of three rounds.
 *
 * The baseline is a Node loop that only copies packets between two TUN devices, with the same
 * system calls, offloads and TCP settings. `modern` also meets vde's wirefilter between two tap
 * devices, which have no offloads. Most of dom0's time is the kernel's, led by its two copies of
 * each packet. Across two hosts, two dom0s, VXLAN and both programs fill two cores, so only more
 * cores would raise that figure much.
 */

const ROUNDS = 3;
const CLIENT_OPTIONS = ['--json', '--time', '3', '--omit', '1', '--connect-timeout', '5000'];
const RECEIVER = { offload: 'none' };
/** The same two TUN devices as the bare relay has. */
const ONE_HOST = { server: { guests: { sender: {}, receiver: { ...RECEIVER, core: 1 } } } };
const TWO_HOSTS = {
  server: { guests: { sender: {} } },
  client: { guests: { receiver: RECEIVER } },
};

const gbpsOf = (output: string): number =>
  JSON.parse(output).end.sum_received.bits_per_second / 1e9;
const gbps = (values: number[]) => `${median(values).toFixed(2)} Gbit/s`;

export async function throughput(testbed: TestbedClient, tcp: RunSpec['tcp']): Promise<Row[]> {
  const workload = command(
    { on: 'receiver', run: ['iperf3', '-s', '-1'], background: true, ready: { port: IPERF_PORT } },
    { on: 'sender', run: ['iperf3', '-c', 'receiver', ...CLIENT_OPTIONS] },
  );
  const spec = resolveSpec({
    tcp,
    offload: 'vflood',
    link: { rate: 'unlimited' },
    hosts: ONE_HOST,
    workload,
  });
  const throughTestbed = async (hosts: object) => {
    const run = (await testbed.run({ ...spec, hosts })).points[0]!.runs[0]!;
    const { cpuMs, packets } = run.hosts.server!.dom0;
    return {
      rate: gbpsOf(run.outputs.find(({ on }) => on === 'sender')!.stdout),
      costUs: (cpuMs * 1000) / packets,
    };
  };

  const [bare, vde, oneHost, twoHosts, costUs]: number[][] = [[], [], [], [], []];
  // The contenders take turns, so that a change in the machine's mood touches them all.
  for (let round = 0; round < ROUNDS; round++) {
    bare!.push(gbpsOf(await iperfThrough(bareRelay, spec, CLIENT_OPTIONS)));
    oneHost!.push((await throughTestbed(ONE_HOST)).rate);
    if (tcp === 'modern') vde!.push(gbpsOf(await iperfThrough(wirefilter, spec, CLIENT_OPTIONS)));
    const across = await throughTestbed(TWO_HOSTS);
    twoHosts!.push(across.rate);
    costUs!.push(across.costUs);
  }

  const what = `One iperf3 flow through dom0, vFlood on, \`tcp: ${tcp}\``;
  const share = median(oneHost!) / median(bare!);
  const leastShare = tcp === 'modern' ? 0.5 : 0.8;
  const againstRelay: Row = {
    what,
    measured: `${gbps(oneHost!)}, ${Math.round(share * 100)} %`,
    baseline: `bare relay: ${gbps(bare!)}`,
    target: { text: `at least ${leastShare * 100} %`, isMet: share >= leastShare },
  };
  const acrossHosts: Row = {
    what: 'The same between two hosts: two dom0s and VXLAN',
    measured: `${gbps(twoHosts!)}, ${Math.round((median(twoHosts!) / median(bare!)) * 100)} %; ${median(costUs!).toFixed(2)} µs of the sender's dom0 a segment or ACK`,
  };
  if (tcp !== 'modern') return [againstRelay, acrossHosts];
  const target = { text: 'ahead', isMet: median(oneHost!) > median(vde!) };
  return [
    againstRelay,
    { what, measured: gbps(oneHost!), baseline: `wirefilter: ${gbps(vde!)}`, target },
    acrossHosts,
  ];
}
