import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

/** Relays TCP to a server on loopback, and can break every connection as a failing network would. */
export async function startBreakableProxy(targetUrl: string) {
  const sockets = new Set<Socket>();
  let isBroken = false;
  const server = createServer((client) => {
    if (isBroken) return client.destroy();
    const upstream = connect(Number(new URL(targetUrl).port), '127.0.0.1');
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ] as const) {
      sockets.add(from);
      from.pipe(to);
      from.on('error', () => to.destroy()).on('close', () => sockets.delete(from));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  function setBroken(broken: boolean) {
    isBroken = broken;
    if (broken) for (const socket of sockets) socket.destroy();
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    setBroken,
    close() {
      setBroken(true);
      server.close();
    },
  };
}
