/** The "Examples" section of a command's help: each is what it does, and how it is typed. */
export function examples(...entries: [purpose: string, commandLine: string][]): string {
  const blocks = entries.map(([purpose, commandLine]) => `  # ${purpose}\n  ${commandLine}`);
  return `\nExamples:\n${blocks.join('\n\n')}`;
}
