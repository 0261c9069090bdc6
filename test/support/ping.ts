/** A step of the command workload. Lost pings do not fail it. */
export function pingStep(on: string, target: string, count: number, intervalMs: number) {
  return {
    on,
    run: ['ping', '-n', '-D', '-c', count, '-i', intervalMs / 1000, '-W', 1, target],
    allowFailure: true,
  };
}

/** In the order in which the replies came. From 100 ms up, ping rounds to whole milliseconds. */
export function roundTripsMs(output: string) {
  return [...output.matchAll(/time=([\d.]+) ms/g)].map(([, time]) => Number(time));
}
