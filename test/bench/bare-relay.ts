import { PollSet, READABLE } from '../../agents/dom0/io/poll-set.ts';
import { read, write } from '../../agents/dom0/io/system-calls.ts';
import { MAX_PACKET_BYTES } from '../../agents/dom0/packet/packet.ts';

/* Copies packets between the TUN devices on descriptors 3 and 4, and does nothing else, until its input ends. */

const BATCH_PACKETS = 64;
const packet = Buffer.alloc(MAX_PACKET_BYTES);

function relay(from: number, to: number) {
  for (let count = 0; count < BATCH_PACKETS; count++) {
    const length = read(from, packet, packet.length);
    if (length < 0) return;
    write(to, packet, length);
  }
}

const polls = new PollSet(3);
for (const [slot, fd] of [0, 3, 4].entries()) polls.watch(slot, fd, READABLE);
while (!polls.isReady(0)) {
  polls.wait(Number.POSITIVE_INFINITY);
  if (polls.isReady(1)) relay(3, 4);
  if (polls.isReady(2)) relay(4, 3);
}
