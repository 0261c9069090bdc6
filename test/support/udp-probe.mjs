// A guest's program. `echo` answers every datagram, also those to the group 239.1.2.3.
// `HOST COUNT GAP_MS [BYTES]` sends IP packets of 100 bytes to such guests and prints, as JSON, the
// replies in the order of their arrival.
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const PORT = 7;
const HEADER_BYTES = 20 + 8;
const FIRST_REPLY_MS = 3000;
const QUIET_MS = 700;

const [host, count, gapMs, bytes = 100] = process.argv.slice(2);
const socket = createSocket('udp4').bind(host === 'echo' ? PORT : 0);
await once(socket, 'listening');

if (host === 'echo') {
  socket.addMembership('239.1.2.3');
  socket.on('message', (payload, { port, address }) => socket.send(payload, port, address));
  // A step counts as ready once a TCP port listens.
  createServer().listen(PORT);
} else {
  const { address } = await lookup(host);
  const sentMs = [];
  const replies = [];
  socket.setBroadcast(true);
  socket.on('message', (payload, { address: from }) => {
    const [index, atMs] = [payload.readUInt32BE(), performance.now()];
    replies.push({ index, from, sentMs: sentMs[index], atMs, rttMs: atMs - sentMs[index] });
  });
  for (let index = 0; index < Number(count); index++) {
    const payload = Buffer.alloc(bytes - HEADER_BYTES);
    payload.writeUInt32BE(index);
    sentMs.push(performance.now());
    await new Promise((resolve) => socket.send(payload, PORT, address, resolve));
    if (Number(gapMs) > 0) await sleep(Number(gapMs));
  }
  const lastSentMs = performance.now();
  const endMs = () =>
    replies.length > 0
      ? Math.max(lastSentMs, replies.at(-1).atMs) + QUIET_MS
      : lastSentMs + FIRST_REPLY_MS;
  while (performance.now() < endMs()) await sleep(50);
  console.log(JSON.stringify(replies));
  socket.close();
}
