import { z } from 'zod';
import { LOSS_EVENT_KINDS, type LossEvent } from '../../../guest/channel.ts';

const upMessageSchema = z.object({
  events: z.array(
    z.object({
      guestPort: z.int32(),
      peerAddress: z.int32(),
      peerPort: z.int32(),
      firstSeq: z.int32(),
      kind: z.enum(LOSS_EVENT_KINDS),
      recoverSeq: z.int32(),
    }),
  ),
});

/** Null for a text that is no message of the guest module. */
export function readLossEvents(message: string): LossEvent[] | null {
  try {
    return upMessageSchema.parse(JSON.parse(message)).events;
  } catch {
    return null;
  }
}
