import type { TestbedClient } from './testbed.ts';
import { tsharkFields } from './tshark.ts';

/* A client asks every 50 ms for 2 s. Its server stops for 1 s, with its guest or by SIGSTOP alone. */

export const STOP = { fromSec: 0.6, toSec: 1.6 };
const SERVER = `net.createServer((socket) => socket.setNoDelay().pipe(socket)).listen(7);
  fs.writeFileSync('pid', String(process.pid))`;
const CLIENT = `const socket = net.connect(7, 'server').setNoDelay().resume();
  process.on('SIGUSR2', () => setInterval(() => socket.write('?'), 50));
  socket.on('connect', () => { fs.writeFileSync('pid', String(process.pid)); console.log('connected'); })`;
const sh = (on: string, script: string) => ({ on, run: ['sh', '-c', script] });

/** The times of the segments in a capture at the client, counted from time zero. */
export async function captureStop(testbed: TestbedClient, by: 'pause' | 'SIGSTOP') {
  const { fromSec, toSec } = STOP;
  const signals = `sleep ${fromSec}; kill -STOP $(cat pid); sleep ${toSec - fromSec}; kill -CONT $(cat pid)`;
  const pause = { at: `${fromSec}s`, do: 'pause', guest: 'server', for: `${toSec - fromSec}s` };
  const result = await testbed.run({
    tcp: 'modern',
    evidence: { pcap: true, trace: true },
    hosts: {
      near: { scheduler: 'none', guests: { client: {} } },
      far: { scheduler: 'none', guests: { server: {} } },
    },
    workload: {
      kind: 'command',
      setup: [
        { on: 'server', run: ['node', '-e', SERVER], background: true, ready: { port: 7 } },
        {
          on: 'client',
          run: ['node', '-e', CLIENT],
          background: true,
          ready: { line: 'connected' },
        },
      ],
      steps: [
        {
          together: [
            sh('client', 'kill -USR2 $(cat pid); sleep 2'),
            ...(by === 'SIGSTOP' ? [sh('server', signals)] : []),
          ],
        },
      ],
    },
    events: by === 'pause' ? [pause] : [],
  });
  const artifact = (name: string) => testbed.artifact(result, result.points[0]!.runs[0]!, name);
  const pcap = await artifact('near.guest-side.pcap');
  const fields = ['frame.time_epoch', 'tcp.srcport', 'tcp.len'];
  const rows = tsharkFields(pcap, 'tcp.flags.syn == 0', fields) as [number, number, number][];
  // The capture has the time of day, and the trace the time since zero.
  const { packets } = JSON.parse(String(await artifact('near.trace.json')));
  const firstSec = packets.atUs[packets.payloadBytes.findIndex((bytes: number) => bytes > 0)] / 1e6;
  const zeroSec = rows.find(([, , bytes]) => bytes > 0)![0] - firstSec;
  const timesOf = (isFromServer: boolean, hasData: boolean) =>
    rows
      .filter(([, port, bytes]) => (port === 7) === isFromServer && bytes > 0 === hasData)
      .map(([atSec]) => atSec - zeroSec)
      .filter((atSec) => atSec > 0 && atSec < 2);
  return {
    requests: timesOf(false, true),
    acks: timesOf(true, false),
    replies: timesOf(true, true),
  };
}
