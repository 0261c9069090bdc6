import { readFileSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { BadInput, causeOf } from '../../library/errors.ts';

/* A setting is an option that a variable can give too. */

export const SECRETS = ['token', 'redis'] as const;

/** `--max-hosts` is also read from VFLOOD_MAX_HOSTS. */
export function setting(flags: string, description: string): Option {
  const option = new Option(flags, description);
  const variable = `VFLOOD_${option.name().toUpperCase().replaceAll('-', '_')}`;
  // Compose passes an unset variable as an empty one, and commander would turn a switch on for
  // any value, even "0". So such variables are removed before commander reads them.
  const unset = option.isBoolean() ? /^(0|false|no|off|)$/i : /^$/;
  if (unset.test(process.env[variable] ?? '')) delete process.env[variable];
  return option.env(variable);
}

/** Of two options that exclude each other, the one typed wins over the one from a variable. */
export function dropOverruled(command: Command, first: string, second: string): void {
  for (const [winner, loser] of [
    [first, second],
    [second, first],
  ] as const) {
    if (
      command.getOptionValueSource(winner) === 'cli' &&
      command.getOptionValueSource(loser) === 'env'
    ) {
      command.setOptionValue(
        loser,
        command.options.find((each) => each.attributeName() === loser)?.defaultValue,
      );
    }
  }
}

function readSecretFile(name: string, file: string): string {
  let secret: string;
  try {
    secret = readFileSync(file, 'utf8').trim();
  } catch (error) {
    throw new BadInput(`--${name}-file: cannot read ${file}: ${causeOf(error)}`);
  }
  if (secret === '') throw new BadInput(`--${name}-file: ${file} is empty`);
  return secret;
}

/** Reads secrets from their files, and hides them from child processes and from `ps`. */
export function settleSecrets(command: Command): void {
  for (const name of SECRETS) {
    delete process.env[`VFLOOD_${name.toUpperCase()}`];
    if (command.getOptionValueSource(name) === 'cli') process.title = `vflood ${command.name()}`;
    dropOverruled(command, name, `${name}File`);
    const file: string | undefined = command.getOptionValue(`${name}File`);
    if (file === undefined) continue;
    if (command.getOptionValue(name) !== undefined)
      throw new BadInput(`give --${name} or --${name}-file, not both`);
    command.setOptionValue(name, readSecretFile(name, file));
  }
}
