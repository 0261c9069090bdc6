/* Checks of the machine that come before loading anything that needs Linux. */

/** What to tell a user whose machine cannot hold a testbed. */
export interface Remedies {
  notLinux: string;
  notRoot: string;
}

export const COMMAND_LINE_REMEDIES: Remedies = {
  notLinux:
    'Use "docker compose up" with Docker Desktop, a Linux VM, or --server with a testbed ' +
    'elsewhere.',
  notRoot:
    'Run it again as: sudo env "PATH=$PATH" vflood …\n' +
    'Or use --server with a testbed that is already up.',
};

export function requireLinux({ notLinux }: Remedies = COMMAND_LINE_REMEDIES): void {
  if (process.platform !== 'linux')
    throw new Error(`emulating VMs needs Linux, not ${process.platform}.\n${notLinux}`);
}

export function requireRoot(remedies: Remedies = COMMAND_LINE_REMEDIES): void {
  requireLinux(remedies);
  if (process.getuid?.() === 0) return;
  throw new Error(
    `emulating VMs needs root, to make network namespaces and cgroups.\n${remedies.notRoot}`,
  );
}
