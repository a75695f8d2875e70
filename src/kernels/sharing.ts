import type { Arena } from "./arena.js";
import { type Host, scopedHost } from "./host.js";

interface Entry<T> {
  readonly home: Host;
  readonly value: Promise<T>;
  users: number;
}

/** Values on a heap that are made once in a process, and freed with the heap of their last user. */
export class SharedValues<T> {
  private readonly arenas = new WeakMap<Arena, Map<string, Entry<T>>>();

  /** The value with this key, valid until the host's heap is closed. `make` allocates on `home`. */
  async use(host: Host, key: string, make: (home: Host) => Promise<T>): Promise<T> {
    const { arena } = host.heap;
    const entries = this.arenas.get(arena) ?? new Map<string, Entry<T>>();
    this.arenas.set(arena, entries);
    const found = entries.get(key);
    const home = found?.home ?? scopedHost(host);
    const entry = found ?? { home, value: make(home), users: 0 };
    entries.set(key, entry);
    const forget = (): unknown => entries.get(key) === entry && entries.delete(key);
    entry.users++;
    host.heap.onClose(() => {
      if (--entry.users > 0) return;
      forget();
      home.heap.close();
    });
    try {
      return await entry.value;
    } catch (error) {
      forget();
      if (!found) throw error;
      // The user that was making it may have been cancelled, which is no reason for this one to fail.
      return this.use(host, key, make);
    }
  }
}
