import { z } from 'zod';

/*
 * A server never opens a path that a spec names. The client reads each such file, and attaches its
 * text to the spec under the path as it is written. The text is kept once, apart from the settings,
 * so the points of a sweep and their labels hold only the path.
 */

export const attachmentsSchema = z.record(z.string(), z.string());
export type Attachments = z.output<typeof attachmentsSchema>;

/** A field that names one of the user's files. */
export const filePathSchema = z
  .string()
  .min(1)
  .max(1000)
  .regex(/^[^\0\n]*$/, 'expected the path of a file, not its text');

/** A file or folder that a run needs. */
export interface NamedFile {
  /** The dotted path of the field that names it. */
  field: string;
  path: string;
  /** Its text is then as `folder.ts` describes. */
  isFolder?: boolean;
  /** Throws a RangeError, whose message is to follow the file's name, if the text will not do. */
  check(text: string): unknown;
}

export function textOf(attachments: Attachments, path: string): string | undefined {
  return Object.hasOwn(attachments, path) ? attachments[path] : undefined;
}
