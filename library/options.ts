import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { z } from 'zod';
import { suggest } from '../util/suggest.ts';
import { baseUrlOf, TOKEN_PATTERN } from './api-client.ts';
import type { RunEvent } from './events.ts';
import { DEFAULT_DATA_DIR } from './result-source.ts';
import { isRecord, kindOf } from './spec/plain-data.ts';

export interface ValidateOptions {
  /** Changes to the spec, each as `--set` takes it: `['link.delay=5ms']`. */
  set?: readonly string[] | undefined;
}

export interface RunOptions extends ValidateOptions {
  /** The folder in which a private testbed keeps the result. @defaultValue 'vflood-data' */
  data?: string | URL | undefined;
  /** The path of a Docker engine's socket, for a private testbed's guests with an `image`. */
  docker?: string | undefined;
  /** Runs at once on a private testbed. By default, light runs go side by side. */
  maxParallelRuns?: number | undefined;
  /** The address of a testbed that is up. Without it, `run` starts a private one, as root. */
  server?: string | URL | undefined;
  /** The token of `server`. */
  token?: string | undefined;
  /** Cancels the experiment. `run` then cleans up, and rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Is told of progress and warnings. If it throws, `run` stops as if aborted with that error. */
  onEvent?: ((event: RunEvent) => unknown) | undefined;
}

type CheckedRunOptions = Omit<RunOptions, 'data' | 'server'> & { data: string; server?: string };

function option<T>(
  expected: string,
  isValid: (value: unknown) => boolean,
): z.ZodType<T | undefined> {
  return z.custom<T>(isValid, `must be ${expected}`).optional();
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value !== '';
}

const VALIDATE_OPTIONS = {
  set: option<string[]>(
    "a list such as ['link.delay=5ms']",
    (value) => Array.isArray(value) && [...value].every((each) => typeof each === 'string'),
  ).transform((overrides) => overrides && [...overrides]),
};

const RUN_OPTIONS = {
  ...VALIDATE_OPTIONS,
  data: option<string | URL>(
    "a folder's path or file: URL",
    (value) => isText(value) || (value instanceof URL && value.protocol === 'file:'),
  ),
  docker: option<string>("a socket's path, such as /var/run/docker.sock", isText),
  maxParallelRuns: option<number>(
    'a whole number from 1 up',
    (value) => Number.isInteger(value) && Number(value) >= 1,
  ),
  server: option<string | URL>(
    'an address such as http://127.0.0.1:8080, with no password in it',
    (value) => (isText(value) || value instanceof URL) && baseUrlOf(String(value)) !== undefined,
  ),
  token: option<string>('one line of ASCII', (value) => isText(value) && TOKEN_PATTERN.test(value)),
  signal: option<AbortSignal>(
    "an AbortSignal, such as an AbortController's signal",
    (value) => kindOf(value) === 'AbortSignal',
  ),
  onEvent: option<RunOptions['onEvent']>('a function', (value) => typeof value === 'function'),
} satisfies Record<keyof RunOptions, unknown>;

/** No message repeats a value, which may be a secret. */
function parse<Shape extends z.ZodRawShape>(
  shape: Shape,
  options: unknown,
): z.output<z.ZodObject<Shape>> {
  if (!isRecord(options)) throw new TypeError(`options must be an object, not ${kindOf(options)}`);
  const known = Object.keys(shape);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new TypeError(`there is no option "${unknown}"; ${suggest(unknown, known)}`);
  const parsed = z.object(shape).safeParse(options);
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues.map(({ path, message }) => `"${path.join()}" ${message}`);
  throw new TypeError(`the option ${faults.join(', and ')}`);
}

export function checkValidateOptions(options: unknown): ValidateOptions {
  return parse(VALIDATE_OPTIONS, options);
}

/** Gives a copy with `data` as a full path, so that a later change of folder does not move it. */
export function checkRunOptions(options: unknown): CheckedRunOptions {
  const checked = parse(RUN_OPTIONS, options);
  const { data = DEFAULT_DATA_DIR, server, token } = checked;
  const idle = (['data', 'docker', 'maxParallelRuns'] as const).find(
    (name) => checked[name] !== undefined,
  );
  if (server !== undefined && idle)
    throw new TypeError(`give the option "${idle}" or "server", not both: a server has its own`);
  if (server === undefined && token !== undefined)
    throw new TypeError('the option "token" needs "server"');
  const isUrl = String(data).startsWith('file://');
  return {
    ...checked,
    data: isUrl ? fileURLToPath(data) : resolve(String(data)),
    server: server?.toString(),
  };
}
