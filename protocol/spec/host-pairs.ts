/** Chosen ways between hosts, as a path or an event gives them. dom0 reads this, so it has no schema. */
export interface HostPairs {
  host?: string | undefined;
  peers?: string[] | undefined;
  direction?: string | undefined;
}

/** Whether the way from one host to another is among them. */
export function covers({ host, peers, direction }: HostPairs, from: string, to: string): boolean {
  if (from === to) return false;
  if (host === from) return direction !== 'in' && (peers?.includes(to) ?? true);
  return host === to && direction !== 'out' && (peers?.includes(from) ?? true);
}

/** The settings of that way as a run begins. */
export function pathBetween<Path extends HostPairs>(
  paths: Path[],
  from: string,
  to: string,
): Partial<Path> {
  return Object.assign({}, ...paths.filter((path) => covers(path, from, to)));
}
