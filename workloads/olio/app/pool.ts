/** Lends things out one borrower at a time. The thing that has rested longest goes to whoever has waited longest. */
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
