import { LOSS_EVENT_KINDS, type LossEvent, type UpMessage } from '../../../guest/channel.ts';

function isLossEvent(event: LossEvent): boolean {
  const { guestPort, peerAddress, peerPort, firstSeq, recoverSeq, kind } = event;
  const int32s = [guestPort, peerAddress, peerPort, firstSeq, recoverSeq];
  return LOSS_EVENT_KINDS.includes(kind) && int32s.every((value) => value === (value | 0));
}

/** Null for a text that is no message of the guest module. */
export function readLossEvents(message: string): LossEvent[] | null {
  try {
    const { events }: UpMessage = JSON.parse(message);
    return events.every(isLossEvent) ? events : null;
  } catch {
    return null;
  }
}
