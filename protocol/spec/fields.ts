import { z } from 'zod';

/** These names also serve as host names, file names and parts of paths, so few characters fit. */
export const nameSchema: z.ZodString = z
  .string()
  .regex(
    /^[a-z][a-z0-9-]{0,30}$/,
    'use up to 31 lower-case letters, digits and hyphens, starting with a letter',
  );

/** An enum that accepts any capitalisation, so that `vFlood` reads as `vflood`. */
export function choice<const T extends readonly [string, ...string[]]>(
  values: T,
): z.ZodType<T[number], T[number]> {
  const fold = (typed: unknown): unknown =>
    typeof typed === 'string' ? typed.trim().toLowerCase() : typed;
  return z.preprocess(fold, z.enum(values)) as z.ZodType<T[number], T[number]>;
}
