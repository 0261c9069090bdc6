/** Undoes what a run made, newest first. One failed step does not stop the rest. */
export class Teardown {
  readonly #steps: (() => unknown)[] = [];

  add(step: () => unknown): void {
    this.#steps.push(step);
  }

  /** Gives the errors of the steps that failed. */
  async run(): Promise<Error[]> {
    const errors: Error[] = [];
    for (let step = this.#steps.pop(); step; step = this.#steps.pop()) {
      try {
        await step();
      } catch (error) {
        errors.push(error as Error);
      }
    }
    return errors;
  }
}
