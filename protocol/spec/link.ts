import { z } from 'zod';
import { choice, duration, percentage, rate } from './fields.ts';
import { type Column, columnOf, namesOf } from './kinds.ts';
import { toFraction, toMs } from './units.ts';

interface LinkEffect {
  /** With its default, which a host's `link` and an event's leave out. */
  schema: z.ZodDefault | z.ZodPrefault;
  /** It is the wire's, which netem can be and a path has too. All others are always dom0's. */
  isOnWire?: true;
  /** It tells one segment from the next, so netem must get super-packets cut into segments. */
  isPerSegment?: boolean;
  /** It does nothing while this other effect is off. */
  reliesOn?: { effect: string; because: string };
}

/** Their behaviour: `agents/dom0/link/effects.ts`, and `agents/linux/netem.ts` for the kernel. */
const LINK_EFFECTS = {
  rate: {
    schema: rate().describe('How fast the host sends, counting whole IP packets').prefault('1Gbit'),
  },
  delay: {
    schema: duration('0ms', '10s').describe('One way, on what the host sends').prefault('0ms'),
    isOnWire: true,
  },
  jitter: {
    schema: duration('0ms', '10s')
      .describe('The delay varies uniformly by this much either way; order is kept')
      .prefault('0ms'),
    isOnWire: true,
  },
  loss: {
    schema: percentage().describe('Share of segments dropped, each by itself').prefault('0%'),
    isOnWire: true,
    isPerSegment: true,
  },
  reorder: {
    schema: percentage()
      .describe('Share of segments that skip the delay and so overtake others')
      .prefault('0%'),
    isOnWire: true,
    isPerSegment: true,
    reliesOn: {
      effect: 'delay',
      because: 'a segment overtakes others by skipping the delay, which is 0',
    },
  },
  duplicate: {
    schema: percentage().describe('Share of segments sent twice').prefault('0%'),
  },
  queue: {
    schema: z
      .int()
      .min(1)
      .max(1_000_000)
      .describe('Segments that may wait for the link, besides those in flight on it')
      .default(1000),
  },
  inboundRate: {
    schema: rate()
      .describe('How fast the host receives: a bottleneck that all its senders share')
      .prefault('unlimited'),
  },
} satisfies Record<string, LinkEffect>;
export type LinkEffectName = keyof typeof LINK_EFFECTS;
export type WireEffectName = keyof Column<typeof LINK_EFFECTS, 'isOnWire'>;

const effectsSchema = z.strictObject(columnOf(LINK_EFFECTS, 'schema'));

/** What the network between agents needs beyond `mtu`: IPv4, UDP, VXLAN, Ethernet (RFC 7348 §5). */
export const VXLAN_OVERHEAD_BYTES = 50;

export const linkSchema = effectsSchema.extend({
  backend: choice(['auto', 'netem', 'dom0'])
    .prefault('auto')
    .describe('auto takes netem where the kernel has it'),
  mtu: z
    .int()
    .min(576)
    .max(9000)
    .default(1500)
    .describe("Every guest's largest IP packet, in bytes"),
});
export type Link = z.output<typeof linkSchema>;

export type LinkChange = Partial<Pick<Link, LinkEffectName>>;

type ChangeShape<Name extends LinkEffectName> = {
  [Each in Name]: z.ZodOptional<z.ZodType<Link[Each], z.input<typeof effectsSchema>[Each] & {}>>;
};

/** These effects without their defaults, so that what is left out stays as it was. */
function changeShapeOf<Name extends LinkEffectName>(names: Name[]): ChangeShape<Name> {
  const fields = names.map((name) => [name, LINK_EFFECTS[name].schema.unwrap().optional()]);
  return Object.fromEntries(fields);
}

export const linkChangeSchema = z.strictObject(changeShapeOf(namesOf(LINK_EFFECTS))) as z.ZodType<
  LinkChange,
  z.input<typeof effectsSchema>
>;
export const wireChangeShape = changeShapeOf(namesOf(columnOf(LINK_EFFECTS, 'isOnWire')));

/** The effects that are set to neither zero nor "unlimited". */
export function effectsOn(link: Link): Map<string, LinkEffect> {
  const names = namesOf(LINK_EFFECTS).filter((name) => Number.parseFloat(String(link[name])) > 0);
  return new Map(names.map((name) => [name, LINK_EFFECTS[name]]));
}

/** The delay of the luckiest segment. */
export function leastDelayMs({ delay, jitter, reorder }: Link): number {
  return toFraction(reorder) > 0 ? 0 : Math.max(0, toMs(delay) - toMs(jitter));
}
