import type { TracePlace } from '../../protocol/result/trace.ts';
import type { Vm } from './cpu/scheduler.ts';
import type { FlowTracePoint } from './offload/ports.ts';
import type { Packet } from './packet/packet.ts';

/* All that the emulated host needs of the real one. Tests put models behind these, and run it under virtual time. */

export interface Device {
  /** Only borrows the packet. False when the kernel refused it. */
  write(packet: Packet): boolean;
}

export interface GuestPrograms {
  setFrozen(frozen: boolean): void;
  /** Whether any thread is on a real CPU or waits for one. */
  areRunning(): boolean;
  /** Whether any has used a real CPU since this or `areRunning` was last asked. Cheap, but may lag by a few ms. */
  haveRun(): boolean;
}

export interface GuestMachine {
  readonly name: string;
  readonly address: string;
  readonly device: Device;
  readonly programs: GuestPrograms;
  /** Down the vFlood channel. */
  toChannel(message: string): void;
}

/** Takes evidence. It only borrows what it is shown. */
export interface Observer {
  packet(place: TracePlace, packet: Packet, nowMs: number): void;
  turnBegan(vm: Vm, nowMs: number): void;
  turnEnded(vm: Vm, nowMs: number): void;
  /** Absent when nobody wants them, so that vFlood need not build the points. */
  flowChanged?: ((point: FlowTracePoint) => void) | undefined;
}
