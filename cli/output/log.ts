import { type Level, type Logger, pino } from 'pino';

/** JSON lines on standard output, for a service whose logs a program collects. */
export function serviceLogger(level: Level): Logger {
  return pino({ level });
}
