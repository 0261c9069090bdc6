/* The package's public API, as docs/library.md describes it. Every name here is there for good. */

export type { Validation } from '../protocol/api.ts';
export type { Expectation, Point, Progress, Result, Run } from '../protocol/result/result.ts';
export type { Spec, SpecInput } from '../protocol/spec/spec.ts';
export { SpecError, type SpecIssue } from '../protocol/spec/spec-error.ts';
export type { RunEvent } from './events.ts';
export type { RunOptions, ValidateOptions } from './options.ts';
export { ExperimentError, run } from './run.ts';
export type { SpecSource } from './spec/spec-source.ts';
export { validate } from './validate.ts';
