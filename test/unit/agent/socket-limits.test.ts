import { expect, test } from 'vitest';
import { parseCpuList } from '../../../agents/linux/cgroup/stall-gate.ts';
import { isBufferLimited } from '../../../agents/linux/socket-limits.ts';

const flow = (rttMs: number, unacked: number, held: string) =>
  `\t cubic wscale:7,7 rto:300 rtt:${rttMs}/0.5 mss:1448 rcvmss:536 advmss:1448 cwnd:4000 ` +
  `busy:9000ms ${held} unacked:${unacked} rcv_space:14480 minrtt:100.02`;

test.each([
  [true, 'its send buffer', flow(104, 2000, 'sndbuf_limited:5400ms(60.0%)')],
  [true, "its receiver's buffer", flow(104, 2000, 'rwnd_limited:5400ms(60.0%)')],
  [
    true,
    'both by turns',
    flow(104, 2000, 'rwnd_limited:1400ms(15.6%) sndbuf_limited:1400ms(15.6%)'),
  ],
  [false, 'a buffer now and then', flow(104, 2000, 'sndbuf_limited:90ms(1.0%)')],
  [false, 'a slow reader', flow(104, 12, 'rwnd_limited:8900ms(98.9%)')],
  [false, 'a full link behind a deep queue', flow(380, 2000, 'rwnd_limited:8900ms(98.9%)')],
  [false, 'nothing', flow(104, 2000, '')],
])('buffers set the pace: %s, for a flow held back by %s', (expected, _, info) => {
  expect(isBufferLimited(info, 6_000_000)).toBe(expected);
});

test("a burner's CPUs are read from the kernel's list", () => {
  expect(parseCpuList('0-2,5,8-9\n')).toEqual([0, 1, 2, 5, 8, 9]);
});
