/*
 * A Server-Timing header tells the driver how long a request waited for each service, and in how
 * many calls. A streamed page ends with the same in a comment, since Apache passes on no trailers.
 */

export const SERVICES = ['database', 'cache', 'files', 'geocoder'] as const;
export type Service = (typeof SERVICES)[number];

export interface Wait {
  service: Service;
  ms: number;
  calls: number;
}

const COMMENT_START = '<!--Server-Timing ';

/** Adds up waits that follow one another. */
export class Stopwatch {
  readonly #waits = new Map<Service, Wait>();

  /** Times one call. */
  time<Result>(service: Service, ask: () => Promise<Result>): Promise<Result> {
    return this.timeCalls(service, (countCall) => {
      countCall();
      return ask();
    });
  }

  /** Times work that tells of each call that it makes. */
  async timeCalls<Result>(
    service: Service,
    work: (countCall: () => void) => Promise<Result>,
  ): Promise<Result> {
    const wait = this.#waits.get(service) ?? { service, ms: 0, calls: 0 };
    this.#waits.set(service, wait);
    const startMs = performance.now();
    try {
      return await work(() => wait.calls++);
    } finally {
      wait.ms += performance.now() - startMs;
    }
  }

  reset(): void {
    this.#waits.clear();
  }

  header(): Record<string, string> {
    return this.#waits.size > 0 ? { 'Server-Timing': this.#list() } : {};
  }

  comment(): string {
    return `${COMMENT_START}${this.#list()}-->`;
  }

  #list(): string {
    return [...this.#waits.values()]
      .map(({ service, ms, calls }) => `${service};dur=${ms.toFixed(1)};calls=${calls}`)
      .join(', ');
  }
}

export function readServerTiming(text: string): Wait[] {
  return [...text.matchAll(/(\w+);dur=([\d.]+);calls=(\d+)/g)].flatMap(([, name, ms, calls]) =>
    SERVICES.filter((service) => service === name).map(
      (service): Wait => ({ service, ms: Number(ms), calls: Number(calls) }),
    ),
  );
}

export function splitOffTiming(streamed: Buffer): { page: Buffer; timing: string } {
  const at = streamed.lastIndexOf(COMMENT_START);
  if (at < 0) return { page: streamed, timing: '' };
  return { page: streamed.subarray(0, at), timing: streamed.toString('latin1', at) };
}
