export interface Span {
  fromMs: number;
  toMs: number;
}

export interface ZoomLimits {
  /** What is shown without a zoom. */
  whole: Span;
  narrowestMs: number;
  /** There is nothing to see outside the whole, so the view stays inside it. */
  isFenced?: boolean;
}

/** A factor below 1 zooms in. What lies at `anchor`, a share of the width, stays in place. */
export function scaled({ fromMs, toMs }: Span, factor: number, anchor = 0.5): Span {
  const widthMs = (toMs - fromMs) * factor;
  const from = fromMs + (toMs - fromMs - widthMs) * anchor;
  return { fromMs: from, toMs: from + widthMs };
}

export function panned({ fromMs, toMs }: Span, share: number): Span {
  const byMs = (toMs - fromMs) * share;
  return { fromMs: fromMs + byMs, toMs: toMs + byMs };
}

/** The view in which what lay at the shares `before` of the width lies at the shares `after`. */
export function stretched(view: Span, before: [number, number], after: [number, number]): Span {
  const factor = Math.abs((before[1] - before[0]) / (after[1] - after[0]));
  const [from, to] = [(before[0] + before[1]) / 2, (after[0] + after[1]) / 2];
  return panned(scaled(view, factor, from), from - to);
}

/** The nearest view that the limits allow. One that is no span of time gives the whole. */
export function allowed(view: Span, { whole, narrowestMs, isFenced }: ZoomLimits): Span {
  const askedMs = view.toMs - view.fromMs;
  if (!Number.isFinite(askedMs) || askedMs <= 0) return whole;
  const wide = askedMs < narrowestMs ? scaled(view, narrowestMs / askedMs) : view;
  if (!isFenced) return wide;
  const widthMs = wide.toMs - wide.fromMs;
  if (widthMs >= whole.toMs - whole.fromMs) return whole;
  const fromMs = Math.max(whole.fromMs, Math.min(wide.fromMs, whole.toMs - widthMs));
  return { fromMs, toMs: fromMs + widthMs };
}
