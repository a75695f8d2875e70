// Answers one client's requests.
import { setMaxListeners } from "node:events";
import { InputError, messageOf } from "../src/core/errors.js";
import { type Link, MAX_MESSAGE_BYTES } from "../src/protocol/link.js";
import { parse } from "../src/protocol/messages.js";
import { type Answers, numbered, type Request } from "../src/protocol/requests.js";
import type { Submission, ToClient } from "../src/protocol/requests.js";
import type { ClusterStatus } from "../src/protocol/status.js";
import { workSchema } from "../src/protocol/work-schema.js";
import type { Owner, Queue, Watcher } from "./queue.js";

const MAX_OPEN_REQUESTS = 2048;

function checked(submission: Submission): Submission {
  try {
    parse(workSchema, submission.work);
    return submission;
  } catch (error) {
    throw new InputError(`The coordinator cannot take the job: ${messageOf(error)}`);
  }
}

export function serveClient(
  link: Link,
  by: Owner,
  queue: Queue,
  status: () => ClusterStatus,
): void {
  const gone = new AbortController();
  setMaxListeners(MAX_OPEN_REQUESTS + 1, gone.signal);
  /** Jobs that end with the link. */
  const tied = new Set<string>();
  let open = 0;
  const send = (message: ToClient): Promise<number> => link.send(message);

  function watcherFor(number: number): Watcher {
    // A client that is slow to read gets the latest progress, not a backlog.
    let latest: ToClient | undefined;
    return {
      onProgress(progress) {
        const waiting = latest !== undefined;
        latest = { type: "progress", number, progress };
        if (waiting) return;
        void link.sendLazily(() => {
          const message = latest;
          latest = undefined;
          return message;
        });
      },
      onMessage: (text) => void send({ type: "notice", number, text }),
    };
  }

  /** Large answers are loaded only when there is room to send them. */
  async function answer(
    number: number,
    request: Request,
    bytes: number,
  ): Promise<() => Answers[keyof Answers]> {
    const now =
      <T>(value: T): (() => T) =>
      () =>
        value;
    switch (request.type) {
      case "run": {
        const { id } = request.submission;
        const running = queue.run(checked(request.submission), by, bytes, watcherFor(number));
        tied.add(id);
        return now(await running.finally(() => tied.delete(id)));
      }
      case "submit":
        await queue.submit(checked(request.submission), by, bytes);
        return now(null);
      case "resume":
        return now(queue.resume(request.id, by, request.minWorkers));
      case "describe":
        return () => queue.describe(request.id, by);
      case "wait":
        return queue.wait(request.id, by, watcherFor(number), gone.signal);
      case "read":
        return () => queue.readField(request.id, by, request.stage, request.offset);
      case "cancel":
        return now(await queue.cancel(request.id, by, request.forget));
      case "status":
        return status;
    }
  }

  link.maxMessageBytes = MAX_MESSAGE_BYTES;
  link.onMessage = (message, bytes) => {
    const { number, request } = parse(numbered, message);
    if (++open > MAX_OPEN_REQUESTS) throw new Error("too many requests are open");
    void answer(number, request, bytes)
      .then((load) => link.sendLazily((): ToClient => ({ type: "answer", number, value: load() })))
      .catch((error) => {
        const badInput = error instanceof InputError;
        return send({ type: "refusal", number, cause: messageOf(error), badInput });
      })
      .finally(() => open--);
  };
  void link.closed.then(() => {
    gone.abort();
    for (const id of tied) queue.cancel(id, by, false).catch(() => {});
  });
}
