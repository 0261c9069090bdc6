import { open } from 'node:fs/promises';
import { BadInput, causeOf } from '../../library/errors.ts';
import { LIMITS } from '../../protocol/limits.ts';
import { duration } from '../../protocol/spec/fields.ts';
import { toMs } from '../../protocol/spec/units.ts';
import { messageOf } from '../../util/errors.ts';
import { STANDARD_STREAM, writeOutput } from '../files.ts';
import { catchInterruption } from '../interruption.ts';
import { tell } from '../output/terminal.ts';
import { recordStalls } from '../recorder/record-stalls.ts';
import { recorderScript } from '../recorder/script.ts';

interface RecordOptions {
  for: string;
  output?: string;
  script?: boolean;
}

async function keep(output: string, stallFile: string): Promise<void> {
  try {
    await writeOutput(output, [stallFile]);
  } catch (error) {
    if (output === STANDARD_STREAM) throw error;
    await writeOutput(STANDARD_STREAM, [stallFile]);
    throw new Error(`${messageOf(error)}; the recording went to standard output instead`);
  }
}

export async function record(options: RecordOptions): Promise<void> {
  const { output = STANDARD_STREAM } = options;
  const { data: length, error } = duration('1ms', LIMITS.runDuration).safeParse(options.for);
  if (error) throw new BadInput(`--for: ${error.issues[0]?.message}`);
  if (options.script) return writeOutput(output, [recorderScript(toMs(length))]);
  // Appending shows that it can be written, and spares an earlier recording until this one is done.
  const trial =
    output === STANDARD_STREAM
      ? undefined
      : await open(output, 'a').catch((cause): never => {
          throw new BadInput(`cannot write ${output}: ${causeOf(cause)}`);
        });
  const interruption = catchInterruption();
  tell(`Recording for ${length}. Ctrl-C ends it early.`);
  const { stallFile, notes } = await recordStalls({
    durationMs: toMs(length),
    mostStalls: LIMITS.stallRows,
    mustStop: (): boolean => interruption.signal.aborted,
  });
  tell(notes.join('\n'));
  await keep(output, stallFile).finally(() => trial?.close());
  if (trial) tell(`Wrote ${output}. A host plays it with "scheduler: replay" and "replay.file".`);
  process.exitCode = interruption.exitCode;
}
