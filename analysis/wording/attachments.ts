import { deriveSeed } from '../../util/random.ts';
import { formatBytes } from './format.ts';

/** Stands for an attached file's text, which is too long to show. Other text gives other words. */
export function outlineOf(text = ''): string {
  const checksum = deriveSeed(0, text).toString(16).padStart(8, '0');
  return `${formatBytes(new TextEncoder().encode(text).length)}, checksum ${checksum}`;
}

/** The spec as it is shown and compared, with an outline in place of each attached file. */
export function withOutlines<Spec extends { attachments?: Record<string, string | undefined> }>(
  spec: Spec,
): Spec {
  if (!spec.attachments) return spec;
  const outlines = Object.entries(spec.attachments).map(([path, text]) => [path, outlineOf(text)]);
  return { ...spec, attachments: Object.fromEntries(outlines) };
}
