/** Reads the one argument with which a workload starts a program of ours. */
export function programConfig<Config>(): Config {
  return JSON.parse(process.argv[2] ?? '');
}

// A failed run quotes the end of the log, so print only the cause and no stack after it.
process.on('uncaughtException', (error) => {
  console.error(error.message);
  process.exit(1);
});
