import { z } from 'zod';
import { type Dimension, DURATION, parse, RATE, SHARE, SIZE, UNLIMITED } from './units.ts';

const MAX_QUANTITY_CHARACTERS = 40;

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

export type QuantitySchema = z.ZodType<string, string | number>;

function quantity(dimension: Dimension, min: string, max: string): QuantitySchema {
  const typeError = `expected a ${dimension.noun} such as ${dimension.example}`;
  return z
    .union([z.string().max(MAX_QUANTITY_CHARACTERS), z.number()], { error: typeError })
    .transform((typed: string | number, context: z.RefinementCtx): string => {
      if (dimension === RATE && String(typed).trim().toLowerCase() === UNLIMITED) return UNLIMITED;
      try {
        const { canonical, value } = parse(dimension, typed);
        if (value >= parse(dimension, min).value && value <= parse(dimension, max).value)
          return canonical;
        context.addIssue({
          code: 'custom',
          message: `${canonical} is out of range: ${min} to ${max}`,
        });
      } catch (error) {
        context.addIssue({ code: 'custom', message: (error as RangeError).message });
      }
      return z.NEVER;
    })
    .pipe(z.string());
}

export function size(min: string, max: string): QuantitySchema {
  return quantity(SIZE, min, max);
}

export function duration(min: string, max: string): QuantitySchema {
  return quantity(DURATION, min, max);
}

export function percentage(min = '0%', max = '100%'): QuantitySchema {
  return quantity(SHARE, min, max);
}

export function rate(): QuantitySchema {
  return quantity(RATE, '8Kbit', '400Gbit');
}
