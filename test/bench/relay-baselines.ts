import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { NetworkNamespace } from '../../agents/linux/network-namespace.ts';
import { isListening } from '../../agents/linux/proc-net.ts';
import { tcpSysctls } from '../../agents/linux/tcp-profile.ts';
import { runTool } from '../../agents/linux/tool.ts';
import { createTun, TUN_QUEUE_PACKETS } from '../../agents/linux/tun.ts';
import { tcpOf } from '../../protocol/spec/settings.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { Teardown } from '../../util/teardown.ts';

const DEVICE = 'eth0';
const ADDRESSES = ['10.77.1.1', '10.77.1.2'];
export const IPERF_PORT = 5201;

/** Gives both namespaces a device named DEVICE, and joins the two. */
type Joiner = (
  ends: NetworkNamespace[],
  superPackets: boolean,
  teardown: Teardown,
) => Promise<void>;

function start(
  end: NetworkNamespace,
  teardown: Teardown,
  [program, ...args]: string[],
  fds: number[] = [],
) {
  const child = end.enter(() =>
    spawn(program!, args, { stdio: ['pipe', 'ignore', 'ignore', ...fds] }),
  );
  const exited = once(child, 'exit');
  teardown.add(() => {
    child.kill('SIGKILL');
    return exited;
  });
}

async function until(what: string, holds: () => boolean) {
  for (let tries = 0; !holds(); tries++) {
    if (tries === 500) throw new Error(`gave up waiting for ${what}`);
    await sleep(10);
  }
}

export const bareRelay: Joiner = async (ends, superPackets, teardown) => {
  const fds = ends.map((end) => end.enter(() => createTun(DEVICE, superPackets)));
  for (const fd of fds) teardown.add(() => closeSync(fd));
  start(
    ends[0]!,
    teardown,
    [process.execPath, fileURLToPath(new URL('bare-relay.js', import.meta.url))],
    fds,
  );
};

export const wirefilter: Joiner = async (ends, _superPackets, teardown) => {
  const dir = mkdtempSync(join(tmpdir(), 'vflood-bench-'));
  teardown.add(() => rmSync(dir, { recursive: true }));
  const hub = join(dir, 'hub');
  start(ends[0]!, teardown, ['vde_switch', '--hub', '--tap', DEVICE, '--sock', hub]);
  await until('vde_switch', () => existsSync(join(hub, 'ctl')));
  start(ends[1]!, teardown, ['wirefilter', '-v', `${hub}:tap://${DEVICE}`]);
  await until('the tap devices', () =>
    ends.every((end) => end.readProcNet('dev').includes(DEVICE)),
  );
};

/** Runs an iperf3 client between two namespaces that are set up like the spec's guests, and gives its output. */
export async function iperfThrough(joinEnds: Joiner, spec: RunSpec, clientOptions: string[]) {
  const tcp = tcpOf(spec, Object.values(Object.values(spec.hosts)[0]!.guests)[0]!);
  const teardown = new Teardown();
  try {
    const ends = ADDRESSES.map(() => NetworkNamespace.create());
    for (const end of ends) {
      teardown.add(() => end.close());
      end.setSysctls({ ...tcpSysctls(spec.tcp, tcp), 'ipv6/conf/default/disable_ipv6': 1 });
    }
    await joinEnds(ends, tcp.segmentationOffload, teardown);
    for (const [index, end] of ends.entries()) {
      await end.batch('tc', [`qdisc replace dev ${DEVICE} root noqueue`]);
      await end.batch('ip', [
        `link set ${DEVICE} txqueuelen ${TUN_QUEUE_PACKETS} ${tcp.segmentationOffload ? '' : 'gso_max_segs 1'} up`,
        `address add ${ADDRESSES[index]}/32 dev ${DEVICE}`,
        `route add ${ADDRESSES[1 - index]} dev ${DEVICE} initcwnd ${tcp.initialWindow} congctl ${tcp.congestionControl}`,
      ]);
    }
    start(ends[1]!, teardown, ['iperf3', '-s', '-1']);
    await until('iperf3', () => isListening(ends[1]!, IPERF_PORT));
    return await ends[0]!.enter(() => runTool('iperf3', ['-c', ADDRESSES[1]!, ...clientOptions]));
  } finally {
    await teardown.run();
  }
}
