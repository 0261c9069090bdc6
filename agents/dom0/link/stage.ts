import type { Random } from '../../../util/random.ts';
import type { Packet } from '../packet/packet.ts';

/* What a link's transmitter and its wire have in common. */

/** Where packets leave a stage. Both calls take ownership of the packet. */
export interface StagePorts {
  /** `dueMs` is its exact time in the model, so that dom0's small delays never add up. */
  deliver(packet: Packet, dueMs: number): void;
  drop(packet: Packet): void;
}

/** No timer is this exact, so what is due so soon leaves now. */
export const EARLY_MS = 0.02;

/** Picks segments at random by drawing the gaps between picks: a super-packet costs one check. */
export class Lottery {
  /** Segments that pass before the next pick. */
  gap: number = Number.POSITIVE_INFINITY;
  private probability = 0;

  constructor(private readonly random: Random) {}

  setProbability(probability: number): void {
    if (probability === this.probability) return;
    this.probability = probability;
    this.draw();
  }

  /** Whether it picks one of these segments. Pass a single segment, or no more than `gap`. */
  picks(segments: number): boolean {
    this.gap -= segments;
    if (this.gap >= 0) return false;
    this.draw();
    return true;
  }

  private draw(): void {
    if (this.probability === 0) this.gap = Number.POSITIVE_INFINITY;
    else this.gap = Math.floor(Math.log(1 - this.random()) / Math.log1p(-this.probability));
  }
}
