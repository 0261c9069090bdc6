/** Every bound on what a user may ask for. Each refusal names the bound that it met. */
export const LIMITS = {
  /** Without its attachments. */
  specBytes: 1_000_000,
  /** All the files and folders that one spec names. A folder's files grow by a third in base64. */
  attachedBytes: 16_000_000,
  /** Files, links and folders within one folder. */
  folderEntries: 20_000,
  /** A spec with its attachments, in which JSON writes some characters as two. */
  requestBytes: 34_000_000,
  stallRows: 100_000,
  /** A week. */
  recordingMs: 604_800_000,
  /** Names, values and punctuation marks. */
  specTokens: 100_000,
  specNestingDepth: 16,
  hosts: 64,
  guestsPerHost: 250,
  guests: 500,
  sweptFields: 100,
  sweepPoints: 500,
  /** A resolved spec's size times the points of its sweep. */
  expandedSpecBytes: 5_000_000,
  runsPerExperiment: 2_000,
  runDuration: '6h',
  steps: 200,
  events: 200,
  paths: 200,
  expectations: 100,
  /** Kept from each of a step's standard output and standard error: its start and its end. */
  stepOutputCharacters: 1_000_000,
  /** The output or file from which a metric is read. */
  metricSourceCharacters: 32_000_000,
  /** Kept from all steps of all runs together, in equal shares. */
  experimentOutputCharacters: 64_000_000,
  /** One pcap or trace. */
  artifactBytes: 64_000_000,
  queuedExperiments: 10_000,
  queuedRuns: 100_000,
  logLinesPerRun: 10_000,
  /** Experiments in one page of the list. */
  pageSize: 1_000,
} as const;

/** How long an experiment waits for an agent that is away. */
export const DEFAULT_AGENT_WAIT_SEC = 600;

/** Bounds that hold unless a spec gives its own. */
export const DEFAULT_LIMITS = {
  /** Of each guest. Threads count, and Olio with its most users has 2,100 in one guest. */
  processes: 8192,
  shareOfMachineMemory: 0.5,
  disk: '20GB',
  /** The captures, traces and collected files of one run. */
  keptFiles: '2GB',
} as const;
