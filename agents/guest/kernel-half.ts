import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, writeSync } from 'node:fs';
import { builtFile } from '../../util/installation.ts';
import { checked, libc } from '../linux/libc.ts';
import {
  type FlowId,
  type FlowWindow,
  HEARTBEAT_MS,
  LOSS_EVENT_KINDS,
  type LossEvent,
  SILENCE_LIMIT_MS,
} from './channel.ts';
import { BpfObject } from './libbpf.ts';

const OBJECT_FILE = builtFile('agents/guest/kernel-half.bpf.o');
/** Stands in the object for the unique part of each congestion control's name. */
const NAME_PLACEHOLDER = '########';
const FLOW_ID_BYTES = 12;
const POLLIN = 1;

const poll = libc.func('int poll(void *descriptors, unsigned long count, int timeoutMs)');
const eventfd = libc.func('int eventfd(unsigned int initial, int flags)');
const indexOfDevice = libc.func('unsigned int if_nametoindex(const char *name)');

export interface ShadowSettings {
  /** Whether the guest stops flooding when it hears nothing from dom0. */
  needsHeartbeat: boolean;
  initialWindow: number;
  isCubic: boolean;
  growsPerAck: boolean;
}

function words(...values: number[]): Buffer {
  return Buffer.from(new Int32Array(values).buffer);
}

function encodeFlowId({ peerAddress, firstSeq, guestPort, peerPort }: FlowId): Buffer {
  const ports = Buffer.from(new Uint16Array([guestPort, peerPort]).buffer);
  return Buffer.concat([words(peerAddress, firstSeq), ports]);
}

function decodeEvent(record: Buffer): LossEvent {
  return {
    peerAddress: record.readInt32LE(0),
    firstSeq: record.readInt32LE(4),
    guestPort: record.readUInt16LE(8),
    peerPort: record.readUInt16LE(10),
    kind: LOSS_EVENT_KINDS[record.readUInt32LE(FLOW_ID_BYTES)] ?? 'recovered',
    recoverSeq: record.readInt32LE(FLOW_ID_BYTES + 4),
  };
}

function load(uniqueName: string): BpfObject {
  if (!existsSync(OBJECT_FILE))
    throw new Error('the build had no clang or libbpf headers to compile it with');
  if (!existsSync('/sys/kernel/btf/vmlinux')) throw new Error('this kernel has no BTF');
  const elf = readFileSync(OBJECT_FILE, 'latin1').replaceAll(NAME_PLACEHOLDER, uniqueName);
  return new BpfObject(Buffer.from(elf, 'latin1'), ['flooding', 'old_reno', 'cubic_alias']);
}

function drawUniqueName(): string {
  return randomBytes(NAME_PLACEHOLDER.length / 2).toString('hex');
}

/** A congestion control that hands each connection to CUBIC as it opens. */
export function registerCubicAlias(): { name: string; close(): void } {
  const uniqueName = drawUniqueName();
  const bpf = load(uniqueName);
  try {
    bpf.register('cubic_alias');
  } catch (error) {
    bpf.close();
    throw error;
  }
  return { name: `vcubic_${uniqueName}`, close: (): void => bpf.close() };
}

/** Throws the reason why this machine cannot load the kernel half. Registers nothing. */
export function probeKernelHalf(): void {
  load('00000000').close();
}

/** The congestion controls of kernel-half.bpf.c, under random names, as names are kernel-wide. */
export class KernelHalf {
  readonly floodingName: string;
  /** The name of the Reno that grows per ACK, if the settings ask for that. */
  readonly oldRenoName: string | undefined;
  private readonly bpf: BpfObject;
  private readonly stopFd = checked(eventfd(0, 0), 'create an eventfd');

  constructor(private readonly settings: ShadowSettings) {
    const uniqueName = drawUniqueName();
    this.floodingName = `vflood_${uniqueName}`;
    this.oldRenoName = settings.growsPerAck ? `vfreno_${uniqueName}` : undefined;
    this.bpf = load(uniqueName);
    this.bpf.register('flooding');
    if (settings.growsPerAck) this.bpf.register('old_reno');
  }

  /** Call this in the guest's network namespace. Gives whether this kernel can. */
  markPlainTcp(device: string): boolean {
    return this.bpf.filterOutput('mark_plain_tcp', indexOfDevice(device));
  }

  setWindows(defaultSegments: number, windows: FlowWindow[]): void {
    const { initialWindow, isCubic, growsPerAck, needsHeartbeat } = this.settings;
    const shadow = [initialWindow, Number(isCubic), Number(growsPerAck)];
    const silence = [needsHeartbeat ? HEARTBEAT_MS : 0, SILENCE_LIMIT_MS, 0, 0];
    const settings = words(defaultSegments, ...shadow, ...silence);
    this.bpf.update(this.bpf.fdOf('settings'), words(0), settings);
    const windowsFd = this.bpf.fdOf('windows');
    for (const window of windows)
      this.bpf.update(windowsFd, encodeFlowId(window), words(window.segments));
  }

  /** Yields the loss events that have gathered, as soon as there are any, until `stop`. */
  async *lossEvents(): AsyncGenerator<LossEvent[]> {
    const eventsFd = this.bpf.fdOf('events');
    const read = this.bpf.readerOf(eventsFd);
    const descriptors = words(eventsFd, POLLIN, this.stopFd, POLLIN);
    const isStopped = (): boolean => descriptors.readUInt16LE(14) !== 0;
    while (!isStopped()) {
      await new Promise((resolve) => poll.async(descriptors, 2, -1, resolve));
      const records = read();
      if (records.length > 0) yield records.map(decodeEvent);
    }
  }

  /** Ends `lossEvents`. The process cannot exit while one of its threads waits there. */
  stop(): void {
    writeSync(this.stopFd, words(1, 0));
  }
}
