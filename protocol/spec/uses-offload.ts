import type { Offload } from './offload.ts';

export function usesVflood(offload: Offload): boolean {
  return offload === 'vflood' || offload === 'both';
}

export function usesVsnoop(offload: Offload): boolean {
  return offload === 'vsnoop' || offload === 'both';
}
