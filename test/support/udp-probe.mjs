// A guest's program. `echo` answers every datagram. `HOST COUNT GAP_MS` sends 100-byte IP packets to such a guest and
// prints, as JSON, the replies in the order of their arrival.
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

const PORT = 7;
const PAYLOAD_BYTES = 100 - 20 - 8;
const QUIET_MS = 1500;

const [host, count, gapMs] = process.argv.slice(2);
const socket = createSocket('udp4');

if (host === 'echo') {
  socket.on('message', (payload, { port, address }) => socket.send(payload, port, address));
  // A step counts as ready once a TCP port listens.
  socket.bind(PORT, () => createServer().listen(PORT));
} else {
  const { address } = await lookup(host);
  const sentMs = [];
  const replies = [];
  socket.on('message', (payload) => {
    const [index, atMs] = [payload.readUInt32BE(), performance.now()];
    replies.push({ index, atMs, rttMs: atMs - sentMs[index] });
  });
  for (let index = 0; index < Number(count); index++) {
    const payload = Buffer.alloc(PAYLOAD_BYTES);
    payload.writeUInt32BE(index);
    sentMs.push(performance.now());
    socket.send(payload, PORT, address);
    if (Number(gapMs) > 0) await sleep(Number(gapMs));
  }
  for (let seen = -1; seen < replies.length; await sleep(QUIET_MS)) seen = replies.length;
  console.log(JSON.stringify(replies));
  socket.close();
}
