// What the coordinator and workers say to each other. Each schema checks what arrives, and gives
// the type of what is sent.
import * as z from "zod/mini";
import type { FieldPiece } from "../methods/orders.js";
import type { AnyPart, AnySetup } from "../methods/program.js";
import { ProtocolError } from "./codec.js";
import { KEY_PATTERN } from "./curve.js";

export const count = z.int().check(z.gte(0));
export const text = z.string().check(z.maxLength(4000));
/** Names are shown in logs and tables, so they hold no control characters. */
export const label = z.string().check(z.regex(/^\P{Cc}{1,200}$/u));
export const identifier = z.string().check(z.regex(/^[0-9a-f]{12}$/));
export const key = z.string().check(z.regex(KEY_PATTERN));
export const credentials = z.optional(z.object({ publicKey: key, proof: key }));
export const float64s = z.custom<Float64Array>((value) => value instanceof Float64Array);
export const floats = z.custom<Float32Array | Float64Array>(
  (value) => value instanceof Float32Array || value instanceof Float64Array,
);

/** Data whose content is checked by the code that uses it, where a fault fails only its own job. */
export function opaque<T>(): z.ZodMiniType<T> {
  return z.custom<T>((value) => typeof value === "object" && value !== null);
}

export function message<Type extends string, Shape extends z.core.$ZodShape>(
  type: Type,
  shape: Shape,
): z.ZodMiniObject<{ type: z.ZodMiniLiteral<Type> } & Shape> {
  return z.object({ type: z.literal(type), ...shape }) as never;
}

export function parse<T>(schema: z.ZodMiniType<T>, value: unknown): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  throw new ProtocolError(`${path.join(".") || "message"}: ${message}`);
}

const peer = z.object({
  /** Drawn anew each time that a worker joins. */
  id: identifier,
  name: label,
  /** Where other workers reach it. */
  address: z.string().check(z.regex(/^(tcp|ipc|inproc):\/\/\P{Cc}{1,250}$/u)),
  publicKey: z.optional(key),
});
export type Peer = z.infer<typeof peer>;

export const workerHello = message("worker", {
  credentials,
  id: identifier,
  name: label,
  address: peer.shape.address,
  threads: z.int().check(z.gte(1), z.lte(4096)),
  memoryBytes: z.number().check(z.gt(0)),
  kernel: label,
  /** What users should know of its kernels. */
  warning: z.optional(text),
});
export type WorkerHello = z.infer<typeof workerHello>;

const usage = z.object({
  memoryBytes: count,
  peakMemoryBytes: count,
});
export type Usage = z.infer<typeof usage>;

const axes = z.array(count).check(z.minLength(2), z.maxLength(4));
const box = z.object({ lo: axes, shape: axes });
const piece: z.ZodMiniType<FieldPiece> = z.object({ shot: count, box, values: floats });

const workLog = z.object({
  start: z.number(),
  end: z.number(),
  tail: z.number(),
  names: z.array(text),
  operations: float64s,
  stints: float64s,
  cut: z.boolean(),
});
const traced = z.optional(z.boolean());

export const fromWorker = z.discriminatedUnion("type", [
  message("usage", { usage }),
  /** Sent before the work begins, so that a death can be laid at its door. */
  message("started", { copy: count, run: z.optional(count) }),
  message("factored", { copy: count, subdomain: count, usage }),
  message("piece", { run: count, piece }),
  /** One part for each order of the run, and the bytes that it sent to other workers. */
  message("solved", { run: count, parts: z.array(opaque<AnyPart>()), peerBytes: count, usage }),
  /** For a traced job: what was recorded of the work that the next message completes. */
  message("log", {
    copy: count,
    run: z.optional(count),
    subdomain: z.optional(count),
    log: workLog,
  }),
  message("failed", { copy: count, run: z.optional(count), cause: text }),
  message("peer-lost", { peer: identifier, cause: text }),
  message("leaving", {}),
]);
export type FromWorker = z.infer<typeof fromWorker>;

export const toWorker = z.discriminatedUnion("type", [
  /** The first message, and again whenever the keys that other workers may use change. */
  message("welcome", { peerKeys: z.array(key), leaseMs: count }),
  message("factor", { copy: count, subdomain: count, setup: opaque<AnySetup>(), trace: traced }),
  message("solve", {
    /** Rises from each of these messages to the next. */
    run: count,
    copy: count,
    peers: z.array(peer),
    /** For each subdomain of the copy, an index into `peers`. */
    owners: z.array(count),
    orders: z.array(z.object({ subdomain: count, order: opaque<object>() })),
    trace: traced,
  }),
  message("abort", { run: count }),
  message("release", { copy: count }),
]);
export type ToWorker = z.infer<typeof toWorker>;

/** From a subdomain on one worker to a subdomain on the worker with the id `worker`. */
export const trace = z.object({
  worker: identifier,
  run: count,
  from: count,
  to: count,
  tag: z.string().check(z.maxLength(200)),
  values: float64s,
});
export type Trace = z.infer<typeof trace>;
