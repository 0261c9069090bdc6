import { styleText } from 'node:util';

type Style = 'bold' | 'dim' | 'red' | 'green' | 'yellow';

/** Control characters but for tab and newline, and the marks that reverse the direction of text. */
const UNSAFE = /[^\P{Cc}\t\n]|[\u202A-\u202E\u2066-\u2069]/gu;

/** Text from a spec, a program or a server, with nothing left in it that a terminal would obey. */
export function harmless(text: string): string {
  return text.replace(
    UNSAFE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function oneLine(text: string): string {
  return harmless(text).replace(/[\t\n]+/g, ' ');
}

export function isInteractive(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && process.env.TERM !== 'dumb';
}

export function styled(
  style: Style,
  text: string,
  stream: NodeJS.WriteStream = process.stdout,
): string {
  return isInteractive(stream) && stream.hasColors()
    ? styleText(style, text, { validateStream: false })
    : text;
}

/** Prints the command's answer as it is, so outside text must have passed `harmless`. */
export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** JSON leaves some unsafe characters as they are; escaped, they mean the same. */
export function toJson(value: unknown): string {
  return harmless(JSON.stringify(value, null, 2));
}

/** A message for the person, on standard error. */
export function tell(text: string): void {
  process.stderr.write(`${harmless(text)}\n`);
}

export function warn(text: string): void {
  process.stderr.write(`${styled('yellow', 'warning:', process.stderr)} ${harmless(text)}\n`);
}

export function complain(text: string): void {
  process.stderr.write(`${styled('red', 'error:', process.stderr)} ${harmless(text)}\n`);
}

/** Breaks prose at spaces, to the terminal's width; lines after the first are indented. */
export function wrapped(text: string, indent = 0): string {
  const width = Math.max(20, Math.min(process.stdout.columns || 100, 120) - indent);
  const lines = text.match(new RegExp(`\\S(?:.{0,${width - 2}}\\S)?(?=\\s|$)|\\S+`, 'g')) ?? [];
  return lines.join(`\n${' '.repeat(indent)}`);
}
