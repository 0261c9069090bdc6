/** The "Examples" section of a command's help: each is what it does, and how it is typed. */
export function examples(...entries: [purpose: string, commandLine: string][]): string {
  return `\nExamples:\n${entries.map(([purpose, commandLine]) => `  # ${purpose}\n  ${commandLine}`).join('\n\n')}`;
}
