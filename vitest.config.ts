import { defineConfig } from 'vitest/config';

/** These depend on emulated time or on the fidelity verdict, so each has the machine to itself. */
const TIMED = [
  'dom0',
  'offload',
  'orchestrator',
  'reproduce',
  'second-kernel',
  'several-machines',
  'transfer',
].map((name) => `test/system/${name}.test.ts`);
const patient = { testTimeout: 120_000, hookTimeout: 120_000 };

export default defineConfig({
  test: {
    projects: [
      // Logic under virtual time, and services against a private Redis: no rights needed.
      { test: { name: 'unit', include: ['test/unit/**/*.test.ts'], maxWorkers: 2, ...patient } },
      // Real packets, browsers and containers.
      {
        test: {
          name: 'system',
          include: ['test/system/*.test.ts'],
          exclude: TIMED,
          maxWorkers: 2,
          ...patient,
        },
      },
      {
        test: {
          name: 'timed',
          include: TIMED,
          maxWorkers: 1,
          sequence: { groupOrder: 1 },
          ...patient,
        },
      },
    ],
  },
});
