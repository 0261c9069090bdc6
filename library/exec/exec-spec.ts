import { LIMITS } from '../../protocol/limits.ts';
import type { Attachments } from '../../protocol/spec/files/attachments.ts';
import { guestSchema } from '../../protocol/spec/guest.ts';
import { hostSchema } from '../../protocol/spec/host.ts';
import { inspectSpec } from '../../protocol/spec/reading/read-spec.ts';
import { specOfPoint } from '../../protocol/spec/resolve-spec.ts';
import { isEverPaused, mayStall } from '../../protocol/spec/settings.ts';
import { type RunSpec, specSchema } from '../../protocol/spec/spec.ts';
import { SpecError, type SpecIssue } from '../../protocol/spec/spec-error.ts';
import { BadInput } from '../errors.ts';
import { filesIn } from '../spec/named-files.ts';

/* The program is the guest `vm` of the host `server`. The real machine is the guest `host`. */

export const [SERVER, VM, OUTSIDE, MACHINE] = ['server', 'vm', 'outside', 'host'];
const [SERVER_PATH, VM_PATH] = [`hosts.${SERVER}.`, `hosts.${SERVER}.guests.${VM}.`];
const SHARED_FIELDS = ['seed', 'tcp', 'offload', 'vflood', 'vsnoop', 'link', 'events', 'hosts'];
const SANDBOX_FIELDS = ['image', 'folders', 'disk'] as const;

export interface StallOptions {
  like?: string;
  stalls?: string;
  set?: string[];
}

/** A field of the host or of the guest needs no path. */
function withWholePath(override: string): string {
  const [field = ''] = override.trim().split(/[.=\s]/);
  if (SHARED_FIELDS.includes(field)) return override;
  if (Object.hasOwn(guestSchema.shape, field)) return VM_PATH + override.trim();
  if (Object.hasOwn(specSchema.shape, field))
    throw new BadInput(`--set ${override}: only a spec has ${field}; see "vflood init"`);
  return SERVER_PATH + override.trim();
}

/** In the terms of the options that were typed. */
function describe({ path, message, override }: SpecIssue, typed: Map<string, string>): string {
  const short = path.replace(VM_PATH, '').replace(SERVER_PATH, '');
  const origin = typed.get(override ?? '');
  if (origin === undefined) return `${short}: ${message}`;
  return [origin, override?.startsWith(`${path}=`) ? '' : short, message]
    .filter(Boolean)
    .join(': ');
}

export function execSpecOf({ like, stalls, set = [] }: StallOptions): {
  spec: RunSpec;
  attachments: Attachments | undefined;
  warnings: string[];
} {
  if (like !== undefined && stalls !== undefined)
    throw new BadInput('give --like or --stalls, not both');
  const typed = new Map<string, string>();
  if (like !== undefined) typed.set(`${SERVER_PATH}like=${JSON.stringify(like)}`, '--like');
  if (stalls !== undefined) {
    typed.set(`${SERVER_PATH}scheduler=replay`, '--stalls');
    typed.set(`${SERVER_PATH}replay.file=${JSON.stringify(stalls)}`, '--stalls');
  }
  for (const override of set) typed.set(withWholePath(override), `--set ${override}`);
  const base = {
    tcp: 'modern',
    timeout: LIMITS.runDuration,
    hosts: { [SERVER]: { guests: { [VM]: {} } } },
    // It marks the guest as one with programs, and is never played.
    workload: { kind: 'command', steps: [{ on: VM, run: ['true'] }] },
  };
  try {
    const { spec: whole, warnings } = inspectSpec(
      JSON.stringify(base),
      [...typed.keys()],
      filesIn(),
    );
    const spec = specOfPoint(whole, {});
    const guest = spec.hosts[SERVER]?.guests[VM];
    const idle = SANDBOX_FIELDS.find((field) => guest?.[field] !== undefined);
    if (idle)
      throw new BadInput(`--set: ${idle} is for a spec's guests; this one has your own files`);
    if (!guest || Object.keys(spec.hosts).length > 1 || spec.hosts[SERVER]?.guests[MACHINE])
      throw new BadInput(`--set: there is one host, ${SERVER}, and the program is its guest ${VM}`);
    const said = warnings.map((each) => describe(each, typed));
    if (said.length === 0 && !mayStall(spec, SERVER) && !isEverPaused(spec, VM) && !guest.cpu)
      said.push('nothing will stall it; add --like lambda-128mb, or --set neighbours.count=2');
    spec.hosts[OUTSIDE] = hostSchema.parse({ scheduler: 'none', guests: { [MACHINE]: {} } });
    return { spec, attachments: whole.attachments, warnings: said };
  } catch (error) {
    if (!(error instanceof SpecError)) throw error;
    throw new BadInput(error.issues.map((each) => describe(each, typed)).join('\n'));
  }
}

export interface PortPair {
  onMachine: number;
  inVm: number;
}

/** Reads PORT or OUTER:PORT. */
export function parsePorts(option: string, typed: string): PortPair {
  const ports = /^\d+(:\d+)?$/.test(typed) ? typed.split(':').map(Number) : [];
  const [onMachine, inVm = onMachine] = ports;
  if (!onMachine || !inVm || ports.some((port) => port > 65_535)) {
    throw new BadInput(
      `${option} ${typed}: give a port from 1 to 65535, or this machine's and the VM's, as in 9000:8080`,
    );
  }
  return { onMachine, inVm };
}
