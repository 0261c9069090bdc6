import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { expectFactsKept } from './support/kept.ts';
import { pinned, ROOT } from './support/pins.ts';

interface Service {
  environment?: Record<string, string>;
  ports?: unknown[];
  volumes?: unknown[];
  profiles?: string[];
  deploy?: { replicas?: number };
}

interface Compose {
  name?: string;
  services: Record<string, Service>;
  volumes?: Record<string, { name?: string } | null>;
}

const read = (file: string) => readFileSync(join(ROOT, file), 'utf8');

function* composeFacts(compose: Compose) {
  // Under another name, the project or a volume would start without its stored results.
  yield `the project is named ${compose.name ?? 'by its folder'}`;
  for (const [key, volume] of Object.entries(compose.volumes ?? {})) {
    yield `volume ${key} is named ${volume?.name ?? 'by its key'}`;
  }
  for (const [name, service] of Object.entries(compose.services)) {
    yield `${name} has the profiles [${service.profiles ?? []}]`;
    yield `${name} has ${service.deploy?.replicas ?? 'no'} replicas`;
    for (const entry of Object.entries(service.environment ?? {})) {
      yield `${name} sets ${entry.join('=')}`;
    }
    for (const port of service.ports ?? []) yield `${name} publishes ${JSON.stringify(port)}`;
    for (const volume of service.volumes ?? []) yield `${name} mounts ${JSON.stringify(volume)}`;
  }
}

it.each(Object.entries<Compose>(pinned('compose')))(
  '%s keeps its services, variables, ports and volumes',
  (file, released) => {
    // The parser would warn of Compose's own tag, !reset.
    const now = parse(read(file), { merge: true, logLevel: 'error' });
    // The wording of the message for a missing variable is free.
    const factsOf = (compose: Compose) =>
      [...composeFacts(compose)].map((fact) => fact.replace(/:\?[^}]*/g, ':?'));
    expectFactsKept(factsOf(now), factsOf(released));
  },
);

it('keeps the package, its command and its scripts', () => {
  const { scripts, ...released } = pinned('package');
  const now = JSON.parse(read('package.json'));
  expect(now).toMatchObject(released);
  expectFactsKept(Object.keys(now.scripts), scripts);
});
