import { expect, test } from 'vitest';
import { parseCpuList } from '../../../agents/linux/cgroup/stall-gate.ts';
import { isBufferLimited } from '../../../agents/linux/socket-limits.ts';

const flow = ({ rttMs = 104, unacked = 2000, buffer = 4e6, queued = 3.5e6, more = '' }) =>
  `\t skmem:(r0,rb131072,t0,tb${buffer},f0,w${queued},o0,bl0,d0) cubic rtt:${rttMs}/0.5 mss:1448 ` +
  `rcvmss:536 cwnd:4000 busy:9000ms unacked:${unacked} ${more} minrtt:100.02`;
const SHUT_WINDOW = 'rwnd_limited:8900ms(98.9%) notsent:3000000';

test.each([
  [true, 'its send buffer', {}],
  [true, "its receiver's buffer", { more: SHUT_WINDOW }],
  [false, 'its congestion window', { unacked: 300, more: 'notsent:3000000' }],
  [false, 'its program', { unacked: 30, queued: 50_000 }],
  [false, 'a send buffer that still grows', { buffer: 3e6 }],
  [false, 'a slow reader', { unacked: 12, more: SHUT_WINDOW }],
  [false, 'a full link behind a deep queue', { rttMs: 380, more: SHUT_WINDOW }],
])('buffers set the pace: %s, for a flow held back by %s', (expected, _, state) => {
  expect(isBufferLimited(flow(state), { send: 4e6, receive: 6e6 })).toBe(expected);
});

test("a burner's CPUs are read from the kernel's list", () => {
  expect(parseCpuList('0-2,5,8-9\n')).toEqual([0, 1, 2, 5, 8, 9]);
});
