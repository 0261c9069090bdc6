import type { Link, LinkEffectName } from '../../../protocol/spec/link.ts';
import { toBitsPerSec, toFraction, toMs } from '../../../protocol/spec/units.ts';
import { type LinkSettings, PERFECT_LINK } from './link-model.ts';

type Direction = 'outbound' | 'inbound';
type Effect = (link: Link) => Partial<Record<Direction, Partial<LinkSettings>>>;

/** What each effect sets in the link model of either direction. */
const EFFECTS: Record<LinkEffectName, Effect> = {
  rate: ({ rate }) => ({ outbound: { bitsPerSec: toBitsPerSec(rate) } }),
  delay: ({ delay }) => ({ outbound: { delayMs: toMs(delay) } }),
  jitter: ({ jitter }) => ({ outbound: { jitterMs: toMs(jitter) } }),
  loss: ({ loss }) => ({ outbound: { lossFraction: toFraction(loss) } }),
  reorder: ({ reorder }) => ({ outbound: { reorderFraction: toFraction(reorder) } }),
  duplicate: ({ duplicate }) => ({ outbound: { duplicateFraction: toFraction(duplicate) } }),
  queue: ({ queue }) => ({ outbound: { queueSegments: queue }, inbound: { queueSegments: queue } }),
  inboundRate: ({ inboundRate }) => ({ inbound: { bitsPerSec: toBitsPerSec(inboundRate) } }),
};

export function linkSettingsOf(link: Link, direction: Direction): LinkSettings {
  const parts = Object.values(EFFECTS).map((effect) => effect(link)[direction]);
  return Object.assign({ ...PERFECT_LINK }, ...parts);
}
