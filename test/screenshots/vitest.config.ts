import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: { include: ['test/screenshots/take.ts'], testTimeout: 7_200_000, hookTimeout: 120_000 },
});
