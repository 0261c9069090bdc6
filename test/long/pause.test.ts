import { expect, it } from 'vitest';
import { captureStop, STOP } from '../support/pause-capture.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

const meanwhile = (timesSec: number[]) =>
  timesSec.filter((atSec) => atSec > STOP.fromSec + 0.1 && atSec < STOP.toSec - 0.1).length;

describeOnRealKernel('the client of a server that stops', () => {
  const testbed = useTestbed();

  it('gets no ACK while the guest is paused', async () => {
    const { requests, acks, replies } = await captureStop(testbed, 'pause');
    expect(meanwhile(requests)).toBeGreaterThan(0);
    expect([meanwhile(acks), meanwhile(replies)]).toEqual([0, 0]);
    expect(replies.at(-1)).toBeGreaterThan(STOP.toSec);
  });

  it('gets ACKs under SIGSTOP alone', async () => {
    const { acks, replies } = await captureStop(testbed, 'SIGSTOP');
    expect(meanwhile(acks)).toBeGreaterThan(5);
    expect(meanwhile(replies)).toBe(0);
  });
});
