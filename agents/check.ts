import { messageOf } from '../util/errors.ts';
import { denialsSince } from './linux/denials.ts';

export interface Check {
  name: string;
  /** Without it no experiment runs. */
  required: boolean;
  /** Undefined when the check passed. */
  problem: string | undefined;
  remedy: string;
}

/** Where the machine's protections refused something meanwhile, the remedy begins with that. */
export async function runCheck(
  check: Omit<Check, 'problem'>,
  probe: () => unknown,
): Promise<Check> {
  const { name, required, remedy } = check;
  const startedAtMs = Date.now();
  try {
    await probe();
    return { name, required, problem: undefined, remedy };
  } catch (error) {
    const denials = await denialsSince(startedAtMs);
    return { name, required, problem: messageOf(error), remedy: [...denials, remedy].join(' ') };
  }
}
