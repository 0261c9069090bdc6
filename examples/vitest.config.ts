import { defineConfig } from 'vitest/config';

// Experiments that run at once compete for the machine's cores, and disturb each other's timing.
export default defineConfig({ test: { fileParallelism: false } });
