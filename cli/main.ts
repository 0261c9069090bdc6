#!/usr/bin/env node
import { CommanderError } from 'commander';
import { BadInput } from '../library/errors.ts';
import { messageOf } from '../util/errors.ts';
import { EXIT_BAD_INPUT, EXIT_FAILED } from './exit.ts';
import { complain } from './output/terminal.ts';
import { createProgram } from './program.ts';

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  // Errors of these two types mean a bug in vflood, which only their stack helps to find.
  const isBug = error instanceof TypeError || error instanceof ReferenceError;
  complain(isBug ? String(error.stack) : messageOf(error));
  return error instanceof BadInput ? EXIT_BAD_INPUT : EXIT_FAILED;
}

// A closed pipe or terminal must not end the process before it has cleaned up.
let outputFault: Error | undefined;
process.stderr.on('error', (): void => {});
process.stdout.on('error', (error: NodeJS.ErrnoException): void => {
  if (error.code !== 'EPIPE') outputFault = error;
});
const flushed = (stream: NodeJS.WriteStream): Promise<unknown> =>
  new Promise((resolve) => stream.write('', resolve));

try {
  await createProgram().parseAsync();
  await flushed(process.stdout);
  if (outputFault) throw new Error(`cannot write to standard output: ${outputFault.message}`);
} catch (error) {
  process.exitCode = report(error);
}
await Promise.all([process.stdout, process.stderr].map(flushed));
// A service that was stopped while it waited for Redis would otherwise keep the process alive.
process.exit();
