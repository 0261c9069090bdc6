import type { Teardown } from '../../util/teardown.ts';
import type { NetworkNamespace } from '../linux/network-namespace.ts';
import { registerCubicAlias } from './kernel-half.ts';

/** New connections run this algorithm, unless their program sets TCP_CONGESTION. */
export function setDefaultCongestionControl(namespace: NetworkNamespace, name: string): void {
  namespace.setSysctls({ 'ipv4/tcp_congestion_control': name });
}

/**
 * Makes an algorithm the default of a run's guests. A namespace may take only those of the
 * machine's `tcp_allowed_congestion_control`, which lacks CUBIC where BBR is the default. An alias
 * in BPF then stands for it.
 */
export class CongestionDefaults {
  private cubicAlias: string | undefined;

  constructor(private readonly teardown: Teardown) {}

  /** Gives the name under which it was set, or undefined if there is no way. */
  set(namespace: NetworkNamespace, algorithm: string): string | undefined {
    try {
      setDefaultCongestionControl(namespace, algorithm);
      return algorithm;
    } catch {
      return algorithm === 'cubic' ? this.setAlias(namespace) : undefined;
    }
  }

  private setAlias(namespace: NetworkNamespace): string | undefined {
    try {
      if (!this.cubicAlias) {
        const { name, close } = registerCubicAlias();
        this.teardown.add(close);
        this.cubicAlias = name;
      }
      setDefaultCongestionControl(namespace, this.cubicAlias);
      return this.cubicAlias;
    } catch {
      // The caller has a last resort, and says so in the result.
      return undefined;
    }
  }
}
