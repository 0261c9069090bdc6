/** Rows of numbers, in columns that are allocated once, so that adding a row never pauses dom0. */
export class Table<Column extends string> {
  readonly columns: Record<Column, Float64Array>;
  private rows = 0;

  constructor(
    names: readonly Column[],
    private readonly capacity: number,
  ) {
    const entries = names.map((name): [Column, Float64Array] => [name, new Float64Array(capacity)]);
    this.columns = Object.fromEntries(entries) as Record<Column, Float64Array>;
  }

  get isFull(): boolean {
    return this.rows === this.capacity;
  }

  /** Gives the new row's index. */
  addRow(): number {
    return this.rows++;
  }

  toArrays(): Record<Column, number[]> {
    const entries = Object.entries<Float64Array>(this.columns).map(
      ([name, values]): [string, number[]] => [name, Array.from(values.subarray(0, this.rows))],
    );
    return Object.fromEntries(entries) as Record<Column, number[]>;
  }
}
