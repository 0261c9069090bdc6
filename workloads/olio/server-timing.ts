/* A Server-Timing header tells the driver how long a request waited for each service. */

export const SERVICES = ['database', 'cache', 'files', 'geocoder'] as const;
export type Service = (typeof SERVICES)[number];

/** Adds up waits that follow one another. */
export class Stopwatch {
  readonly #waitedMs = new Map<Service, number>();

  async time<Result>(service: Service, ask: () => Promise<Result>): Promise<Result> {
    const startMs = performance.now();
    try {
      return await ask();
    } finally {
      this.#waitedMs.set(service, (this.#waitedMs.get(service) ?? 0) + performance.now() - startMs);
    }
  }

  reset(): void {
    this.#waitedMs.clear();
  }

  header(): Record<string, string> {
    const entries = [...this.#waitedMs].map(([service, ms]) => `${service};dur=${ms.toFixed(1)}`);
    return entries.length > 0 ? { 'Server-Timing': entries.join(', ') } : {};
  }
}

export function readServerTiming(header: string): [Service, number][] {
  return [...header.matchAll(/(\w+);dur=([\d.]+)/g)].flatMap(([, name, ms]) =>
    SERVICES.filter((service) => service === name).map((service): [Service, number] => [
      service,
      Number(ms),
    ]),
  );
}
