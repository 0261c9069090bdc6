import { z } from 'zod';
import { suggest } from '../../util/suggest.ts';
import { LIMITS } from '../limits.ts';
import { choice, nameSchema } from './fields.ts';
import type { HostPairs } from './host-pairs.ts';
import { wireChangeShape } from './link.ts';
import { issueAt, type SpecIssue } from './spec-error.ts';

/* What lies between chosen pairs of hosts, on top of each sender's own link. */

/** With `host`, these choose the pairs. */
export const peersShape = {
  peers: z
    .preprocess(
      (peers: string | string[]): unknown => (typeof peers === 'string' ? [peers] : peers),
      z.array(nameSchema).min(1).max(LIMITS.hosts),
    )
    .optional()
    .describe('The hosts at the other end; all others if unset'),
  direction: choice(['both', 'out', 'in'])
    .prefault('both')
    .describe('out is what the host sends to its peers, and in what it gets from them'),
};

export const pathShape = { ...peersShape, ...wireChangeShape };
export const pathSchema = z.strictObject({ host: nameSchema, ...pathShape });
export type PathSettings = z.output<typeof pathSchema>;

export function* checkPeers(
  { host, peers = [] }: HostPairs,
  { hosts }: { hosts: object },
): Generator<SpecIssue> {
  const known = Object.keys(hosts);
  if (known.length === 1 && peers.length === 0)
    yield issueAt('host', 'is the only host, and a path joins two');
  for (const [index, peer] of peers.entries()) {
    if (peer === host)
      yield issueAt(`peers.${index}`, 'is the host itself, whose guests meet inside its dom0');
    else if (!known.includes(peer))
      yield issueAt(`peers.${index}`, `no host is named "${peer}"; ${suggest(peer, known)}`);
  }
}
