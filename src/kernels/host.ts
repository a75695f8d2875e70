import { Arena } from "./arena.js";
import { Heap } from "./heap.js";
import { kernels } from "./index.js";
import { Team } from "./team.js";

/**
 * Work for a thread. Its input is cloned on the way, except for arrays on the heap, which are
 * shared; so it is small plain data and heap arrays. Threads find tasks by name in
 * methods/tasks.ts.
 */
export interface Task<Input, Output = void> {
  readonly name: string;
  /** What a timeline calls it, where the name says too little. */
  readonly label?: string;
  /** Whether idle threads may join. The output is that of the first member. */
  readonly shared: boolean;
  run(input: Input, team: Team): Output;
}

/** The threads and memory that a computation runs on: a plain object, so that it can be spread. */
export interface Host {
  readonly threads: number;
  readonly heap: Heap;
  /** Settles only when no thread is using the input any more, even after a cancellation. */
  readonly compute: <Input, Output>(task: Task<Input, Output>, input: Input) => Promise<Output>;
}

/** The same threads with a heap of its own, which the caller closes. */
export function scopedHost(host: Host): Host {
  return { ...host, heap: host.heap.scope() };
}

/** Runs `body` with a heap that is closed afterwards. Whatever `body` starts, it must await. */
export async function withScope<T>(host: Host, body: (scoped: Host) => Promise<T>): Promise<T> {
  const scoped = scopedHost(host);
  try {
    return await body(scoped);
  } finally {
    scoped.heap.close();
  }
}

/** Like `Promise.all`, but a failure waits for the others, which may still be using a heap. */
export async function allFinished<const T extends readonly unknown[]>(
  work: T,
): Promise<{ -readonly [K in keyof T]: Awaited<T[K]> }> {
  await Promise.allSettled(work);
  return Promise.all(work);
}

/** Up to this many numbers, a pass over them takes less time than waking a thread. */
const SMALL_WORK = 100_000;

/** Computes a task that touches about `size` numbers: here and now if that is few. */
export async function computeSized<Input, Output>(
  host: Host,
  task: Task<Input, Output>,
  input: Input,
  size: number,
): Promise<Output> {
  return size <= SMALL_WORK ? task.run(input, Team.alone()) : host.compute(task, input);
}

let inlineArena: Arena | undefined;

/** Computes on the calling thread. */
export function inlineHost(): Host {
  return {
    threads: 1,
    heap: new Heap((inlineArena ??= new Arena(kernels))),
    compute: async (task, input) => task.run(input, Team.alone()),
  };
}
