import type { LinkChange, LinkEffectName } from '../../../protocol/spec/link.ts';
import { toBitsPerSec, toFraction, toMs } from '../../../protocol/spec/units.ts';
import { INSTANT_TRANSMITTER, type TransmitterSettings } from './transmitter.ts';
import { PERFECT_WIRE, type WireSettings } from './wire.ts';

export interface StageSettings {
  transmitter: TransmitterSettings;
  wire: WireSettings;
  /** The transmitter of the switch's port to this host. */
  inbound: TransmitterSettings;
}

type Effects = {
  [Name in LinkEffectName]: (value: NonNullable<LinkChange[Name]>) => {
    [Stage in keyof StageSettings]?: Partial<StageSettings[Stage]>;
  };
};

/** What each effect sets in the stages of a link. */
const EFFECTS: Effects = {
  queue: (queueSegments) => ({ transmitter: { queueSegments }, inbound: { queueSegments } }),
  rate: (rate) => ({ transmitter: { bitsPerSec: toBitsPerSec(rate) } }),
  duplicate: (share) => ({ transmitter: { duplicateFraction: toFraction(share) } }),
  delay: (delay) => ({ wire: { delayMs: toMs(delay) } }),
  jitter: (jitter) => ({ wire: { jitterMs: toMs(jitter) } }),
  loss: (share) => ({ wire: { lossFraction: toFraction(share) } }),
  reorder: (share) => ({ wire: { reorderFraction: toFraction(share) } }),
  inboundRate: (rate) => ({ inbound: { bitsPerSec: toBitsPerSec(rate) } }),
};

export const PERFECT_STAGES: StageSettings = {
  transmitter: { ...INSTANT_TRANSMITTER },
  wire: PERFECT_WIRE,
  inbound: { ...INSTANT_TRANSMITTER },
};

/** `before`, but for the effects that `change` gives. It may have other fields too. */
export function changeStages(before: StageSettings, change: LinkChange): StageSettings {
  const after = structuredClone(before);
  for (const [name, effect] of Object.entries(EFFECTS)) {
    const value = change[name as LinkEffectName];
    if (value === undefined) continue;
    for (const [stage, settings] of Object.entries(effect(value as never)))
      Object.assign(after[stage as keyof StageSettings], settings);
  }
  return after;
}
