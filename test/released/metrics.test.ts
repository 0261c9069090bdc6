import { it } from 'vitest';
import { text } from './support/api.ts';
import { expectFactsKept } from './support/kept.ts';
import { pinned } from './support/pins.ts';

/** Each metric's type and each series' name and labels, without the values. */
function* metricFacts(exposition: string) {
  yield* exposition.match(/^# TYPE .*$/gm) ?? [];
  for (const [, name, labels = ''] of exposition.matchAll(/^(\w+)(?:\{(.*)\})? /gm)) {
    yield `${name} has a series`;
    for (const label of labels.split(',').filter(Boolean)) yield `${name} has ${label}`;
  }
}

it('keeps the names, types and labels of its metrics', async () => {
  const released = pinned('answers/queued').metrics;
  expectFactsKept(metricFacts(await text('/metrics')), metricFacts(released));
});
