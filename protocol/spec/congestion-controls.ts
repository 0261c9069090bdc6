interface CongestionKind {
  /** What the guest module's own window follows meanwhile. Its kernel half knows only these two. */
  shadow: 'reno' | 'cubic';
}

/** What vFlood can run in dom0. Their behaviour: `agents/dom0/offload/congestion/`. */
export const CONGESTION_CONTROLS = {
  reno: { shadow: 'reno' },
  newreno: { shadow: 'reno' },
  cubic: { shadow: 'cubic' },
  vegas: { shadow: 'reno' },
} satisfies Record<string, CongestionKind>;
export type CongestionControlName = keyof typeof CONGESTION_CONTROLS;
