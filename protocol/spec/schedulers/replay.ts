import { z } from 'zod';
import { choice } from '../fields.ts';
import { filePathSchema, type NamedFile, textOf } from '../files/attachments.ts';
import { parseStallFile, type Recording } from '../files/stall-file.ts';
import { issueAt, type SpecIssue } from '../spec-error.ts';
import type { Likeness, SchedulerKind } from './kind.ts';

const replaySchema = z.strictObject({
  file: filePathSchema.optional().describe('A stall file, such as "vflood record" writes'),
  start: choice(['beginning', 'random'])
    .prefault('beginning')
    .describe('Where in the recording a run starts; random follows the seed'),
});

/** A recording has no usual turn. With this one, a run is good while its stalls keep to 1.5 ms. */
const JUDGED_TURN_MS = 10;

/** Stalls that were recorded on a real machine, played in a loop. */
export const REPLAY = {
  features: ['dom0', 'rings'],
  likeness: (): Likeness => ({
    checkedAgainst: null,
    note: 'The stalls of a file, played in a loop. They are as real as that file, and do not depend on what the guest does.',
  }),
  settings: replaySchema.prefault({}).describe('Settings of the replay scheduler'),
  *rules({ replay }): Generator<SpecIssue> {
    if (replay.file === undefined)
      yield issueAt('replay.file', 'is required by scheduler: replay; "vflood record" writes one');
  },
  files: ({ replay: { file } }): NamedFile[] =>
    file === undefined ? [] : [{ field: 'replay.file', path: file, check: parseStallFile }],
  recording: ({ replay: { file = '' } }, attachments): Recording =>
    parseStallFile(textOf(attachments, file) ?? ''),
  turnMs: (): number => JUDGED_TURN_MS,
  stallsAlone: (): boolean => true,
  keepsTime: true,
} satisfies SchedulerKind<{ replay: z.output<typeof replaySchema> }>;
