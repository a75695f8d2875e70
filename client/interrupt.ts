import { constants } from "node:os";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** The reason of a signal from `onInterrupt`. */
export class Interrupted extends Error {
  /** As a shell reports a death by that signal. */
  readonly exitCode: number;

  constructor(readonly signal: (typeof SIGNALS)[number]) {
    super(`Interrupted by ${signal}`);
    this.exitCode = 128 + constants.signals[signal];
  }
}

/** How long a command may take to wind down. */
const GRACE_MS = 5000;

/** Aborts at the first Ctrl-C or request to end. A second one, or a long delay, ends the process. */
export function onInterrupt({ hangUp = true } = {}): AbortSignal {
  const controller = new AbortController();
  for (const name of SIGNALS.filter((name) => hangUp || name !== "SIGHUP"))
    process.on(name, () => {
      const die = (): void => {
        process.removeAllListeners(name);
        process.kill(process.pid, name);
      };
      if (controller.signal.aborted) return die();
      setTimeout(die, GRACE_MS).unref();
      controller.abort(new Interrupted(name));
    });
  return controller.signal;
}
