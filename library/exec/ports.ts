import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { EmulatedGuest } from '../../agents/host/emulated-guest.ts';
import { listensOnLoopbackOnly } from '../../agents/linux/proc-net.ts';
import { BadInput } from '../errors.ts';
import type { PortPair } from './exec-spec.ts';

/*
 * Connections between the real machine's loopback and the VM. This process ends each at the guest
 * that stands for the machine, so the way from there to the VM has real packets, through dom0.
 */

const LOOPBACK = '127.0.0.1';
const DRAIN_POLL_MS = 10;
/** How long the program's last replies may take to leave the VM. */
const LONGEST_DRAIN_MS = 2000;

export class PortRelays {
  private readonly servers: Server[] = [];
  private readonly sockets = new Set<Socket>();
  private readonly detours = new Map<number, number>();

  constructor(
    private readonly vm: EmulatedGuest,
    private readonly machine: EmulatedGuest,
  ) {}

  async publish({ onMachine, inVm }: PortPair): Promise<void> {
    const server = this.serve(() => this.machine.connect(this.vm.name, this.wayTo(inVm)));
    await once(server.listen(onMachine, LOOPBACK), 'listening').catch((error): never => {
      const cause = error.code === 'EADDRINUSE' ? 'it is in use' : error.message;
      throw new BadInput(
        `--publish: cannot listen on port ${onMachine}: ${cause}; OUTER:${inVm} takes another`,
      );
    });
  }

  async admit({ onMachine, inVm }: PortPair): Promise<void> {
    const server = this.serve(() =>
      connect({ host: LOOPBACK, port: onMachine, allowHalfOpen: true }),
    );
    await once(this.listenIn(this.machine, server, inVm), 'listening').catch((): never => {
      throw new BadInput(`--host-port: ${inVm} is given twice`);
    });
  }

  /** Takes no more connections, and waits a little for those under way to end. */
  async drain(): Promise<void> {
    for (const server of this.servers.splice(0)) server.close();
    const deadlineMs = performance.now() + LONGEST_DRAIN_MS;
    const isBusy = (socket: Socket): boolean =>
      socket.writable && socket.remoteAddress === LOOPBACK;
    while ([...this.sockets].some(isBusy) && performance.now() < deadlineMs)
      await sleep(DRAIN_POLL_MS);
  }

  close(): void {
    for (const server of this.servers.splice(0)) server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  /** Given no address, Node binds at once, and so within the namespace. */
  private listenIn(guest: EmulatedGuest, server: Server, port: number): Server {
    return guest.network.namespace.enter(() => server.listen({ port, exclusive: true }));
  }

  /** Many servers listen on loopback unless told otherwise. A relay within the VM reaches them. */
  private wayTo(port: number): number {
    if (!listensOnLoopbackOnly(this.vm.network.namespace, port)) return port;
    const open = (): Server =>
      this.listenIn(
        this.vm,
        this.serve(() => this.vm.connect(LOOPBACK, port)),
        0,
      );
    const detour = this.detours.get(port) ?? (open().address() as AddressInfo).port;
    this.detours.set(port, detour);
    return detour;
  }

  private serve(connectOnward: () => Socket): Server {
    const server = createServer({ allowHalfOpen: true }, (client): void => {
      try {
        this.join(client, connectOnward());
      } catch {
        client.resetAndDestroy();
      }
    });
    this.servers.push(server);
    return server;
  }

  private join(one: Socket, other: Socket): void {
    for (const [from, to] of [
      [one, other],
      [other, one],
    ] as const) {
      this.sockets.add(from);
      from.setNoDelay().pipe(to);
      from.on('error', () => (to.connecting || to.destroyed ? to.destroy() : to.resetAndDestroy()));
      from.on('close', () => this.sockets.delete(from));
    }
  }
}
