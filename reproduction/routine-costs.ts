import type { Profiler } from 'node:inspector';

/** The routines of the paper's Table 2, and the code that does the same job in dom0. */
export const ROUTINES = {
  vFlood_tx: { file: 'offload/pipeline.js', functionName: 'fromGuest' },
  vFlood_rx: { file: 'offload/pipeline.js', functionName: 'fromWire' },
  vFlood_hash_lookup: { file: 'offload/flow-table.js' },
  vFlood_update_VM: { file: 'offload/vflood/down-channel.js' },
  vFlood_process_threshold: { file: 'offload/vflood/flood-grant.js' },
} as const;
export type Routine = keyof typeof ROUTINES;

/**
 * The files to which vFlood's pipeline hands a packet on. Time spent there, such as on the write
 * to a device, is not vFlood's cost.
 */
const HANDED_ON = /\/dom0\/(guest-port|hypervisor)\.js$/;

function routineOf({ url, functionName }: Profiler.ProfileNode['callFrame']): Routine | undefined {
  return (Object.keys(ROUTINES) as Routine[]).find((name): boolean => {
    const routine = ROUTINES[name];
    return (
      url.endsWith(routine.file) &&
      (!('functionName' in routine) || routine.functionName === functionName)
    );
  });
}

/**
 * Sampled time in each routine. A sample counts once, for the innermost routine on its stack. The
 * profiler credits an inlined routine to its caller. The routines also run in short bursts here;
 * `npm run bench -- logic` has their cost in a steady loop.
 */
export function routineTimesMs({
  nodes,
  samples = [],
  timeDeltas = [],
}: Profiler.Profile): Record<Routine, number> {
  const nodeById = new Map(nodes.map((node) => [node.id, node]));
  const ownerById = new Map<number, Routine | undefined>();
  function assign(
    node: Profiler.ProfileNode | undefined,
    callersRoutine: Routine | undefined,
  ): void {
    if (!node) return;
    const owner = HANDED_ON.test(node.callFrame.url)
      ? undefined
      : (routineOf(node.callFrame) ?? callersRoutine);
    ownerById.set(node.id, owner);
    for (const child of node.children ?? []) assign(nodeById.get(child), owner);
  }
  assign(nodes[0], undefined);

  const timesMs = Object.fromEntries(Object.keys(ROUTINES).map((name) => [name, 0])) as Record<
    Routine,
    number
  >;
  for (const [index, id] of samples.entries()) {
    const owner = ownerById.get(id);
    if (owner) timesMs[owner] += (timeDeltas[index] ?? 0) / 1000;
  }
  return timesMs;
}
