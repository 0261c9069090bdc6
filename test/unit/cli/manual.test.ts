import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../../../cli/program.ts';

const manual = readFileSync('docs/cli.md', 'utf8');

test.each(createProgram().commands.map((command) => [command.name(), command] as const))(
  '%s has examples in its help, and its options and variables in the manual',
  (name, command) => {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(new RegExp(`Examples:\n.*vflood ${name}`, 's'));
    const words = [name, ...command.options.flatMap(({ long, envVar }) => [long, envVar ?? long])];
    expect(words.filter((word) => !new RegExp(`\`${word}[\` ]`).test(manual))).toEqual([]);
  },
);
