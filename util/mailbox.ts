import { type Deferred, deferred } from './promises.ts';
/** Values by key, which may be asked for before or after they come. A key's first value stands. */
export class Mailbox<Key, Value> {
  readonly #slots = new Map<Key, Deferred<Value>>();

  put(key: Key, value: Value): void {
    this.#slotOf(key).resolve(value);
  }

  get(key: Key): Promise<Value> {
    return this.#slotOf(key).promise;
  }

  #slotOf(key: Key): Deferred<Value> {
    const slot = this.#slots.get(key) ?? deferred<Value>();
    this.#slots.set(key, slot);
    return slot;
  }
}
