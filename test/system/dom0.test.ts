import { expect, test } from 'vitest';
import { type Trace, traceSchema } from '../../protocol/result/trace.ts';
import { TRACE_PLACES } from '../../protocol/result/trace-codes.ts';
import { quantile } from '../../util/statistics.ts';
import { pingStep, roundTripsMs } from '../support/ping.ts';
import { CROWDED_SENDER, command, TWO_PLAIN_HOSTS, transfer } from '../support/specs.ts';
import { besideThreeBusyVms, stallProbe } from '../support/stall-probe.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';
import { tsharkFields } from '../support/tshark.ts';

/* A busy machine can only make things later, so times are bounded tightly from below and loosely from above. */

const sorted = (values: number[]) => values.toSorted((a, b) => a - b);

function rowsAt({ packets }: Trace, place: (typeof TRACE_PLACES)[number]) {
  return [...packets.place.keys()].filter((row) => TRACE_PLACES[packets.place[row]!] === place);
}

describeOnRealKernel('dom0 with real packets', () => {
  const testbed = useTestbed();
  const runOf = async (spec: object) => (await testbed.run(spec)).points[0]!.runs[0]!;
  const withServer = (server: object) => ({
    ...TWO_PLAIN_HOSTS,
    server: { guests: { sender: {} }, ...server },
  });

  async function pingServer(server: object) {
    const run = await runOf({
      hosts: withServer(server),
      workload: command(pingStep('receiver', 'sender', 60, 17)),
    });
    const timesMs = sorted(roundTripsMs(run.outputs[0]!.stdout));
    expect(timesMs.length).toBeGreaterThan(50);
    return timesMs;
  }

  test.each([1, 3])(
    'under turns, each of %i busy neighbours adds a slice to the longest round trip',
    async (count) => {
      const timesMs = await pingServer({
        neighbours: { count, load: '60%' },
        guests: { sender: { load: '60%' } },
      });
      // An answer leaves when the guest's next whole turn ends.
      expect(timesMs[0]).toBeGreaterThan(28);
      expect(quantile(timesMs, 0.9)).toBeGreaterThan(30 * (count + 1));
      expect(quantile(timesMs, 0.5)).toBeLessThan(30 * (count + 2));
    },
  );

  test('under credit, an idle guest is boosted past busy neighbours and a busy one is not', async () => {
    const server = {
      scheduler: 'credit',
      credit: { dom0: 'own-core' },
      neighbours: { count: 2, load: '100%' },
    };
    expect(quantile(await pingServer(server), 0.5)).toBeLessThan(10);
    expect(
      quantile(await pingServer({ ...server, guests: { sender: { load: '100%' } } }), 0.9),
    ).toBeGreaterThan(30);
  });

  test('under turns, a program sees stalls as long as the model has them, even in its sleep', async () => {
    const workload = command(stallProbe('spin', 2.4), stallProbe('sleep', 1.2));
    const { outputs } = await runOf({ hosts: besideThreeBusyVms('turns', {}), workload });
    for (const { gapsMs } of outputs.map(({ stdout }) => JSON.parse(stdout))) {
      expect(gapsMs.length).toBeGreaterThan(8);
      expect(Math.abs(quantile(sorted(gapsMs), 0.5) - 90)).toBeLessThan(2);
    }
  });

  test.each(['turns', 'credit'])(
    'under %s, a real program gets its share of the core, and no more',
    async (scheduler) => {
      const spin = {
        on: 'vm',
        run: ['timeout', '2', 'sh', '-c', 'while :; do :; done'],
        allowFailure: true,
      };
      const hosts = besideThreeBusyVms(scheduler, {});
      const { dom0, guests } = (await runOf({ hosts, workload: command(spin) })).hosts.server!;
      expect(guests.vm!.cpuMs / dom0.elapsedMs).toBeLessThan(0.3);
      expect(guests.vm!.counters.onCoreMs! / dom0.elapsedMs).toBeGreaterThan(0.21);
    },
  );

  test('the timers of an idle guest fire, while it hardly holds the core', async () => {
    const hosts = { server: { neighbours: { count: 2, load: '100%' }, guests: { vm: {} } } };
    const run = await runOf({ hosts, workload: command({ on: 'vm', run: ['sleep', '2'] }) });
    const { dom0, guests } = run.hosts.server!;
    expect(run.outputs[0]!.exitCode).toBe(0);
    expect(guests.vm!.counters.freezes).toBeGreaterThan(10);
    expect(guests.vm!.counters.onCoreMs! / dom0.elapsedMs).toBeLessThan(0.25);
    expect(run.samples.filter(({ values }) => values.txMbps === 0).length).toBeGreaterThanOrEqual(
      2,
    );
  });

  test('two real guests that share a core reach each other', async () => {
    const hosts = { server: { guests: { sender: {}, receiver: {} } } };
    const run = await runOf({ hosts, workload: transfer('1MB', 3) });
    expect(run.observations.completionMs!.values.length).toBe(3);
    for (const guest of Object.values(run.hosts.server!.guests))
      expect(guest.counters.turns).toBeGreaterThan(6);
  });

  test("the link's delay and loss show in ping", async () => {
    const hosts = withServer({ link: { delay: '20ms', loss: '25%' } });
    const workload = command(pingStep('sender', 'receiver', 200, 5));
    const run = await runOf({ link: { backend: 'dom0' }, hosts, workload });
    const timesMs = sorted(roundTripsMs(run.outputs[0]!.stdout));
    expect(timesMs[0]).toBeGreaterThanOrEqual(20);
    expect(timesMs[0]).toBeLessThan(22);
    const lost = run.hosts.server!.counters.linkLossDrops!;
    expect(lost).toBeGreaterThan(30);
    expect(lost).toBeLessThan(70);
    expect(timesMs.length).toBeLessThanOrEqual(200 - lost);
  });

  test.each([
    ['linux-2.6.18', { rate: '20Mbit' }],
    ['modern', { rate: '20Mbit' }],
    ['modern', { inboundRate: '20Mbit' }],
  ])('with tcp %s, a link of %j carries that much', async (tcp, link) => {
    const spec = {
      tcp,
      link: { ...link, backend: 'dom0' },
      hosts: TWO_PLAIN_HOSTS,
      workload: transfer('1MB', 2),
    };
    const bestMbps = Math.max(...(await runOf(spec)).observations.throughputMbps!.values);
    expect(bestMbps).toBeLessThan((20 * 1448) / 1500);
    expect(bestMbps).toBeGreaterThan(16);
  });

  test('socket buffers set the pace, a note says when they do, and a spec can raise them', async () => {
    const sendWith = (sendBuffer: string, receiveBuffer: string, size = '500KB') => {
      const guest = (tcpOptions: object) => ({ tcpOptions });
      return runOf({
        link: { delay: '60ms' },
        hosts: {
          server: { scheduler: 'none', guests: { sender: guest({ sendBuffer }) } },
          client: { scheduler: 'none', guests: { receiver: guest({ receiveBuffer }) } },
        },
        workload: transfer(size, 1),
      });
    };
    for (const run of [await sendWith('32KB', '8MB'), await sendWith('8MB', '32KB')]) {
      // 32 KB in each round trip of 120 ms would be 2.1 Mbit/s, and the kernel's records take some.
      expect(run.observations.throughputMbps!.values[0]).toBeLessThan(2);
      expect(run.fidelity!.notes).toEqual([expect.stringContaining('socket buffers set the pace')]);
    }
    const roomy = await sendWith('8MB', '8MB', '1MB');
    expect(roomy.observations.throughputMbps!.values[0]).toBeGreaterThan(2);
    expect(roomy.fidelity!.notes).toBeUndefined();
  });

  test('timed events change the link, cut the host off and bring it back', async () => {
    const events = [
      { at: '1000ms', do: 'disconnect', host: 'server' },
      { at: '1400ms', do: 'set-link', host: 'server', link: { delay: '50ms' } },
      { at: '1400ms', do: 'reconnect', host: 'server' },
    ];
    const workload = command(pingStep('sender', 'receiver', 100, 20));
    const run = await runOf({
      link: { backend: 'dom0' },
      hosts: TWO_PLAIN_HOSTS,
      events,
      workload,
    });
    const timesMs = roundTripsMs(run.outputs[0]!.stdout);
    expect(Math.min(...timesMs)).toBeLessThan(10);
    expect(Math.min(...timesMs.slice(-10))).toBeGreaterThanOrEqual(50);
    expect(run.hosts.server!.counters.disconnectedDrops).toBeGreaterThan(5);
  });

  test('tshark reads both captures, and the trace shows every packet keeping to the turns', async () => {
    const evidence = { trace: true, pcap: true };
    const result = await testbed.run({
      hosts: CROWDED_SENDER,
      evidence,
      workload: transfer('100KB', 1),
    });
    const artifact = (name: string) =>
      testbed.artifact(result, result.points[0]!.runs[0]!, `server.${name}`);

    const fields = ['frame.time_epoch', 'tcp.nxtseq', 'ip.checksum.status', 'tcp.checksum.status'];
    const data = 'ip.src == 10.77.1.1 && tcp.len > 0';
    const guestSide = tsharkFields(await artifact('guest-side.pcap'), data, fields);
    const wireSide = tsharkFields(await artifact('wire-side.pcap'), data, fields);
    const lastByte = Math.max(...wireSide.map(([, nextSeq]) => nextSeq!));
    expect(lastByte).toBeGreaterThan(100_000);
    expect(wireSide.map(([, ...rest]) => rest)).toEqual(
      guestSide.map(([, nextSeq]) => [nextSeq, 1, 1]),
    );
    expect(wireSide.every(([atSec], index) => atSec! >= guestSide[index]![0]!)).toBe(true);
    expect(Math.abs(wireSide[0]![0]! - Date.now() / 1000)).toBeLessThan(60);

    const trace = traceSchema.parse(JSON.parse(String(await artifact('trace.json'))));
    const { turns, packets } = trace;
    const ownTurns = [...turns.vm.keys()].filter(
      (row) => trace.vms[turns.vm[row]!]!.name === 'sender',
    );
    const isInTurn = (row: number, marginUs: number) =>
      ownTurns.some(
        (turn) =>
          packets.atUs[row]! >= turns.startUs[turn]! + marginUs &&
          packets.atUs[row]! <= turns.endUs[turn]! - marginUs,
      );
    expect(trace.flows).toMatchObject([{ protocol: 'tcp', guest: 'sender', peer: 'receiver' }]);
    expect(
      [...rowsAt(trace, 'guest-out'), ...rowsAt(trace, 'guest-in')].every((row) =>
        isInTurn(row, 0),
      ),
    ).toBe(true);
    expect(rowsAt(trace, 'wire-out').some((row) => isInTurn(row, 1))).toBe(false);
    expect(rowsAt(trace, 'wire-out').filter((row) => packets.payloadBytes[row]! > 0).length).toBe(
      wireSide.length,
    );
    expect(trace.windows.guestSegments.slice(0, 6)).toContain(3);
  });
});
