import type { Validation } from '../protocol/api.ts';
import { checkValidateOptions, type ValidateOptions } from './options.ts';
import { readSpecSource, type SpecSource } from './spec/spec-source.ts';
import { checkSpec } from './spec/spec-text.ts';

/**
 * Checks a spec, fills in its defaults, and estimates its experiment. It needs no root, Redis or
 * Linux. Rejects with a `SpecError` for a bad spec, and with a `TypeError` for a bad option.
 */
export async function validate(
  spec: SpecSource,
  options: ValidateOptions = {},
): Promise<Validation> {
  const { set } = checkValidateOptions(options);
  return checkSpec(await readSpecSource(spec), set);
}
