import { type ConfigEnv, defineConfig, type UserConfig } from 'vite';

const OUT_DIR = '../dist/dashboards/public';

/** `--mode report` builds the report's bundle: one script and one style sheet, with the fonts inside. */
export default defineConfig(({ mode }: ConfigEnv): UserConfig => {
  const ofMode: UserConfig['build'] =
    mode === 'report'
      ? {
          outDir: `${OUT_DIR}/report`,
          lib: {
            entry: 'app/report-main.tsx',
            formats: ['iife'],
            name: 'report',
            fileName: (): string => 'report.js',
            cssFileName: 'report',
          },
        }
      : {
          outDir: OUT_DIR,
          assetsInlineLimit: 0,
          license: { fileName: 'licences.md' },
          chunkSizeWarningLimit: 700,
        };
  return {
    base: './',
    logLevel: 'warn',
    build: {
      ...ofMode,
      emptyOutDir: true,
      reportCompressedSize: false,
      // The first with light-dark(), which the themes are made of, and with popovers.
      target: ['chrome123', 'firefox125', 'safari17.5'],
    },
  };
});
