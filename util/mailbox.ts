/** Values by key, each of which may be asked for before or after it comes. The first value of a key stands. */
export class Mailbox<Key, Value> {
  readonly #slots = new Map<Key, { promise: Promise<Value>; resolve(value: Value): void }>();

  put(key: Key, value: Value): void {
    void this.get(key);
    this.#slots.get(key)?.resolve(value);
  }

  get(key: Key): Promise<Value> {
    const known = this.#slots.get(key);
    if (known) return known.promise;
    let resolve = (_value: Value): void => {};
    const promise = new Promise<Value>((resolvePromise) => {
      resolve = resolvePromise;
    });
    this.#slots.set(key, { promise, resolve });
    return promise;
  }
}
