import { basename } from 'node:path';
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';
import released from './test/released/vitest.config.ts';

/*
 * A file's folder decides its tier, and scripts/test.sh names the tier to run.
 *
 *   npm run test:quick    all but the three folders below: no root, and no program but Redis
 *   npm test              those and test/system: real packets and a browser
 *   npm run test:long     test/long: the slowest tests with real packets
 *   npm run test:deploy   test/deploy: a Docker engine, a second kernel and installs
 */

/** These depend on emulated time or on the fidelity verdict, so each has the machine to itself. */
const TIMED = ['dom0', 'offload', 'several-machines', 'starved-machine', 'transfer'];
/** Started last, one of these would run on alone while the other workers idle. */
const LONGEST = ['dashboard', 'links', 'olio', 'orchestrator', 'long-queue', 'server'];
/** More than the two cores that the tests are made for, since many of them mostly wait. */
const WORKERS = 3;

type Settings = NonNullable<TestProjectInlineConfiguration['test']>;

function project(name: string, settings: Settings): TestProjectInlineConfiguration {
  return {
    test: { name, maxWorkers: WORKERS, testTimeout: 120_000, hookTimeout: 120_000, ...settings },
  };
}

/** A project with an `exclude` of its own would ignore the command line's --exclude. */
function allBut(pattern: string, others: string[]): string[] {
  return [pattern, ...others.map((other) => `!${other}`)];
}

const timed = TIMED.map((name) => `test/system/${name}.test.ts`);
const secondKernel = ['test/deploy/second-kernel.test.ts', 'test/deploy/platforms.test.ts'];

const quick = [
  project('unit', {
    include: allBut('test/**/*.test.ts', ['test/{released,system,long,deploy}/**']),
    // They mock no module, and loading the sources anew takes longer than most files' tests.
    isolate: false,
  }),
  project('released', {
    ...released.test,
    include: ['test/released/**/*.test.ts'],
    maxWorkers: WORKERS,
  }),
];
const system = [
  project('system', { include: allBut('test/system/**/*.test.ts', timed) }),
  project('timed', { include: timed, maxWorkers: 1, sequence: { groupOrder: 1 } }),
];
// Some of these depend on the verdict too.
const long = [
  project('long', { include: ['test/long/*.test.ts'], maxWorkers: 1, sequence: { groupOrder: 1 } }),
];
const deploy = [
  project('deploy', {
    include: allBut('test/deploy/**/*.test.ts', secondKernel),
    maxWorkers: 2,
    sequence: { groupOrder: 2 },
  }),
  project('second-kernel', { include: secondKernel, maxWorkers: 1, sequence: { groupOrder: 3 } }),
];
const tiers: Record<string, TestProjectInlineConfiguration[]> = {
  quick,
  system: [...quick, ...system],
  long,
  deploy,
  all: [...quick, ...system, ...long, ...deploy],
};

/** vitest goes by the last run's times, and in a fresh checkout by size, which says little. */
class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number =>
      LONGEST.toReversed().indexOf(basename(moduleId, '.test.ts'));
    return (await super.sort(files)).sort((a, b) => rank(b) - rank(a));
  }
}

export default defineConfig({
  test: {
    projects: tiers[process.env.VFLOOD_TEST_TIER ?? 'all'],
    sequence: { sequencer: LongestFirst },
  },
});
