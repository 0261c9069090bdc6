import { toBitsPerSec } from '../../protocol/spec/units.ts';
import { pingStep, roundTripsMs } from '../support/ping.ts';
import { command, TWO_PLAIN_HOSTS } from '../support/specs.ts';
import type { TestbedClient } from '../support/testbed.ts';
import { IPERF_PORT } from './relay-baselines.ts';
import { median, type Row } from './row.ts';

/*
 * `link`: dom0's link model between two hosts, under `tcp: modern`. The rate is what iperf3
 * receives in the second half of its run, scaled to whole IP packets. The delay is the median of
 * 100 pings, less that of the same pings with no delay.
 */

/** A rate counts whole IP packets, and iperf3 their payload: 1500 bytes less IP, TCP and timestamps. */
const WIRE_BYTES_PER_PAYLOAD_BYTE = 1500 / 1448;
/**
 * Each case has flows enough to fill its pipe, and time enough for them to do so by its second half. The longest delay
 * stays just below where ping stops printing decimals.
 */
const CASES = [
  { rate: '10Mbit', delayMs: 1, flows: 1, seconds: 4, queue: 1000 },
  { rate: '10Mbit', delayMs: 99, flows: 1, seconds: 4, queue: 1000 },
  { rate: '100Mbit', delayMs: 10, flows: 1, seconds: 4, queue: 10_000 },
  { rate: '1Gbit', delayMs: 1, flows: 1, seconds: 4, queue: 10_000 },
  { rate: '1Gbit', delayMs: 99, flows: 16, seconds: 8, queue: 100_000 },
];

async function outputsOf(testbed: TestbedClient, link: object, steps: object[]) {
  const hosts = { ...TWO_PLAIN_HOSTS, server: { ...TWO_PLAIN_HOSTS.server, link } };
  const spec = { tcp: 'modern', link: { backend: 'dom0' }, hosts, workload: command(...steps) };
  const { outputs } = (await testbed.run(spec)).points[0]!.runs[0]!;
  return outputs.toSorted((a, b) => a.step - b.step).map(({ stdout }) => stdout);
}

export async function linkAccuracy(testbed: TestbedClient): Promise<Row[]> {
  const ping = pingStep('sender', 'receiver', 100, 10);
  const rows: Row[] = [];
  for (const { rate, delayMs, flows, seconds, queue } of CASES) {
    const [undelayed] = await outputsOf(testbed, { rate }, [ping]);
    const [delayed, server] = await outputsOf(testbed, { rate, delay: `${delayMs}ms`, queue }, [
      ping,
      {
        on: 'receiver',
        run: ['iperf3', '-s', '-1', '--json'],
        background: true,
        ready: { port: IPERF_PORT },
      },
      { on: 'sender', run: ['iperf3', '-c', 'receiver', '--time', seconds, '--parallel', flows] },
    ]);
    const baselineMs = median(roundTripsMs(undelayed!));
    const errorMs = median(roundTripsMs(delayed!)) - baselineMs - delayMs;
    const settled: { sum: { bytes: number; seconds: number } }[] = JSON.parse(
      server!,
    ).intervals.slice(seconds / 2, seconds);
    const total = (field: 'bytes' | 'seconds') =>
      settled.reduce((sum, interval) => sum + interval.sum[field], 0);
    const error =
      (total('bytes') * WIRE_BYTES_PER_PAYLOAD_BYTE * 8) / total('seconds') / toBitsPerSec(rate) -
      1;
    rows.push({
      what: `Link of ${rate}/s and ${delayMs} ms`,
      measured: `rate off by ${(error * 100).toFixed(2)} %, delay by ${errorMs.toFixed(2)} ms`,
      baseline: `round trip with no delay: ${baselineMs.toFixed(2)} ms`,
      target: {
        text: 'within 3 % and 0.3 ms',
        isMet: Math.abs(error) <= 0.03 && Math.abs(errorMs) <= 0.3,
      },
    });
  }
  return rows;
}
