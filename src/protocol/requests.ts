// What clients and the service say to each other. Every request can be repeated without harm, so a
// client that loses its link simply asks again. Jobs are named by id, and files by number: no path
// ever crosses the wire.
import * as z from "zod/mini";
import type { Work } from "../jobs/kinds.js";
import type { Progress } from "../jobs/report.js";
import type { Outcome } from "../jobs/results.js";
import { count, credentials, identifier, label, message, opaque } from "./messages.js";
import type { ClusterStatus, JobStatus } from "./status.js";

export const clientHello = message("client", { credentials });

const minWorkers = z.int().check(z.gte(1), z.lte(100_000));
const submission = z.object({
  /** The client draws it. */
  id: identifier,
  name: label,
  work: opaque<Work>(),
  keep: z.union([z.boolean(), label]),
  minWorkers,
  underWay: z.optional(z.boolean()),
  notes: z.optional(z.unknown()),
});
export type Submission = z.infer<typeof submission>;

/** The most bytes of a file in one reply. */
export const READ_BYTES = 2 ** 22;

export const request = z.discriminatedUnion("type", [
  /** Runs a job that leaves nothing on disk, and ends with the link. */
  message("run", { submission }),
  /** Queues a job that outlives both the link and the service's process. */
  message("submit", { submission }),
  /** Queues again a job that was cancelled or failed. Answers whether the job is known. */
  message("resume", { id: identifier, minWorkers }),
  message("describe", { id: identifier }),
  /** Answers when the job has ended, and sends its progress until then. */
  message("wait", { id: identifier }),
  message("read", { id: identifier, stage: count, offset: count }),
  /** With `forget`, also deletes the job's files. */
  message("cancel", { id: identifier, forget: z.boolean() }),
  message("status", {}),
]);
export type Request = z.infer<typeof request>;

export const numbered = z.object({ number: count, request });

export interface Answers {
  run: Outcome;
  submit: null;
  resume: boolean;
  describe: { submission: Submission; status: JobStatus };
  wait: Outcome;
  read: Uint8Array;
  cancel: JobStatus;
  status: ClusterStatus;
}

const progress: z.ZodMiniType<Progress> = z.object({
  phase: z.enum(["queued", "waiting-for-workers", "factoring", "solving", "done"]),
  solved: count,
  total: count,
  fraction: z.number(),
  secondsLeft: z.optional(z.number()),
});

export const toClient = z.discriminatedUnion("type", [
  message("answer", { number: count, value: z.unknown() }),
  message("refusal", { number: count, cause: z.string(), badInput: z.boolean() }),
  message("progress", { number: count, progress }),
  message("notice", { number: count, text: z.string() }),
]);
export type ToClient = z.infer<typeof toClient>;
