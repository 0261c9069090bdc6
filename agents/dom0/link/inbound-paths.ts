import type { Counters } from '../../../protocol/result/evidence.ts';
import type { LinkChange } from '../../../protocol/spec/link.ts';
import { deriveSeed, seededRandom } from '../../../util/random.ts';
import { sum } from '../../../util/statistics.ts';
import { hostNumberOf } from '../../addresses.ts';
import type { Packet } from '../packet/packet.ts';
import type { PacketPool } from '../packet/pool.ts';
import { changeStages, PERFECT_STAGES, type StageSettings } from './effects.ts';
import { EARLY_MS, type StagePorts } from './stage.ts';
import { Wire } from './wire.ts';

interface Path {
  wire: Wire;
  settings: StageSettings;
  isCut: boolean;
}

/** What lies between each other host and this one: a further wire, which a partition can cut. */
export class InboundPaths {
  /** By the sending host's number. Only those that a spec or an event has named. */
  private readonly paths = new Map<number, Path>();
  private readonly wires: Wire[] = [];
  private partitionDrops = 0;

  constructor(
    private readonly seed: number,
    private readonly pool: PacketPool,
    private readonly ports: StagePorts,
  ) {}

  get deadlineMs(): number {
    let deadlineMs = Number.POSITIVE_INFINITY;
    for (const wire of this.wires) deadlineMs = Math.min(deadlineMs, wire.deadlineMs);
    return deadlineMs;
  }

  change(senders: number[], change: LinkChange): void {
    for (const path of senders.map((sender) => this.pathFrom(sender))) {
      path.settings = changeStages(path.settings, change);
      path.wire.configure(path.settings.wire);
    }
  }

  setCut(senders: number[], isCut: boolean): void {
    for (const sender of senders) this.pathFrom(sender).isCut = isCut;
  }

  send(packet: Packet, nowMs: number): void {
    this.advance(nowMs);
    const path = this.paths.get(hostNumberOf(packet.source));
    if (path === undefined) this.ports.deliver(packet, nowMs);
    else if (!path.isCut) path.wire.send(packet, nowMs);
    else {
      this.partitionDrops += packet.segments;
      this.ports.drop(packet);
    }
  }

  /** In order of time across all paths, since they compete for the places of one queue. */
  advance(nowMs: number): void {
    for (let dueMs = this.deadlineMs; dueMs <= nowMs + EARLY_MS; dueMs = this.deadlineMs)
      for (const wire of this.wires) wire.deliverUntil(dueMs);
  }

  counters(): Counters {
    const total = (count: (wire: Wire) => number): number => sum(this.wires.map(count));
    return {
      pathLossDrops: total((wire) => wire.lostSegments + wire.overflowedSegments),
      pathReordered: total((wire) => wire.reorderedSegments),
      partitionDrops: this.partitionDrops,
    };
  }

  private pathFrom(sender: number): Path {
    const known = this.paths.get(sender);
    if (known) return known;
    const wire = new Wire(seededRandom(deriveSeed(this.seed, sender)), this.pool, this.ports);
    const path = { wire, settings: PERFECT_STAGES, isCut: false };
    this.paths.set(sender, path);
    this.wires.push(wire);
    return path;
  }
}
