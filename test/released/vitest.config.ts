import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    name: 'released',
    root: join(import.meta.dirname, '../..'),
    include: ['test/released/*.test.ts'],
    globalSetup: 'test/released/support/orchestrator.ts',
    // The files share no state but the orchestrator, and a fresh worker for each is slow.
    isolate: false,
    maxWorkers: 2,
    testTimeout: 120_000,
  },
});
