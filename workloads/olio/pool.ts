/** Lends each item to one borrower at a time. The longest idle goes to the longest waiting. */
export class Pool<Item> {
  readonly #idle: Item[];
  readonly #waiting: ((item: Item) => void)[] = [];

  constructor(items: Item[]) {
    this.#idle = [...items];
  }

  async use<Result>(work: (item: Item) => Promise<Result>): Promise<Result> {
    const item =
      this.#idle.shift() ?? (await new Promise<Item>((resolve) => this.#waiting.push(resolve)));
    try {
      return await work(item);
    } finally {
      const next = this.#waiting.shift();
      if (next) next(item);
      else this.#idle.push(item);
    }
  }
}
