import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/screenshots/{take,pause-figure}.ts'],
    maxWorkers: 1,
    testTimeout: 7_200_000,
    hookTimeout: 120_000,
  },
});
