/* What can be told before loading anything that needs Linux. */

export const NOT_LINUX_REMEDY =
  'Use "docker compose up" with Docker Desktop, a Linux VM, or --server with a testbed elsewhere.';

export function requireLinux(): void {
  if (process.platform !== 'linux')
    throw new Error(`emulating VMs needs Linux, not ${process.platform}.\n${NOT_LINUX_REMEDY}`);
}

export function requireRoot(): void {
  requireLinux();
  if (process.getuid?.() === 0) return;
  const remedy =
    'Run it again as: sudo env "PATH=$PATH" vflood …\nOr use --server with a testbed that is already up.';
  throw new Error(`emulating VMs needs root, to make network namespaces and cgroups.\n${remedy}`);
}
