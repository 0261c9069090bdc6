import { type Level, type Logger, pino } from 'pino';

interface Entry {
  level: number;
  time: number;
  msg?: string;
  err?: { message?: string };
}

/** One short line for each entry, for a person who is watching. */
export function readableLogger(level: Level, show: (line: string, fields: object) => void): Logger {
  function write(json: string): void {
    const { level: severity, time, msg = '', err, ...fields }: Entry = JSON.parse(json);
    const details = Object.entries(fields).flatMap(([name, value]) =>
      typeof value === 'object' ? [] : `${name}=${value}`,
    );
    const text = [msg, err?.message].filter(Boolean).join(': ');
    show(
      [
        new Date(time).toTimeString().slice(0, 8),
        pino.levels.labels[severity],
        text,
        ...details,
      ].join(' '),
      fields,
    );
  }
  return pino({ level, base: null }, { write });
}
