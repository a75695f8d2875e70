import { formatSeconds } from "../src/core/units.js";
import type { Progress } from "../src/jobs/report.js";

export interface ProgressDisplay {
  update(progress: Progress): void;
  /** Prints a line that stays, above the bar. */
  message(text: string): void;
  /** Removes the bar. Later updates are ignored. */
  close(): void;
}

/** A terminal, a pipe or a file. */
interface Output {
  readonly isTTY?: boolean;
  readonly columns?: number;
  write(text: string): unknown;
}

const phaseNames: Record<Progress["phase"], string> = {
  queued: "Queued",
  "waiting-for-workers": "Waiting for workers",
  factoring: "Factoring",
  solving: "Solving",
  done: "Done",
};

const isWaiting = ({ phase }: Progress): boolean =>
  phase === "queued" || phase === "waiting-for-workers";

const shareOf = ({ fraction }: Progress): number => Math.min(1, Math.max(0, fraction || 0));

/** "42%, 108 of 256 solved, 12 s left", some seconds after that estimate was made. */
function figures(progress: Progress, secondsSince: number): string {
  const { solved, total, secondsLeft = NaN } = progress;
  const parts = [`${Math.floor(100 * shareOf(progress))}%`, `${solved} of ${total} solved`];
  const left = Math.ceil(secondsLeft - secondsSince);
  if (left > 0 && left < Infinity) parts.push(`${formatSeconds(left)} left`);
  return parts.join(", ");
}

/** Shows a bar with the time remaining on a terminal, and occasional plain lines elsewhere. */
export function showProgress(stream: Output): ProgressDisplay {
  const view = stream.isTTY && process.env.TERM !== "dumb" ? bar(stream) : plainLines(stream);
  let latest: { progress: Progress; at: number } | undefined;
  let closed = false;
  const show = (): void => {
    if (latest) view.show(latest.progress, (performance.now() - latest.at) / 1000);
  };
  // Updates may come in bursts or, during a long factorization, not at all.
  const timer = setInterval(show, 200).unref();
  return {
    update(progress) {
      if (closed) return;
      const newPhase = progress.phase !== latest?.progress.phase;
      latest = { progress, at: performance.now() };
      if (newPhase) show();
    },
    message(text) {
      view.clear();
      stream.write(`${text}\n`);
      show();
    },
    close() {
      clearInterval(timer);
      view.clear();
      [closed, latest] = [true, undefined];
    },
  };
}

interface View {
  show(progress: Progress, secondsSince: number): void;
  clear(): void;
}

function bar(stream: Output): View {
  let shown = "";
  const replace = (line: string): void => {
    if (line !== shown) stream.write(`\r${line}\x1b[K`);
    shown = line;
  };
  return {
    show(progress, secondsSince) {
      // A line that reached the last column would wrap, and could not be redrawn.
      const room = (stream.columns || 80) - 1;
      const name = phaseNames[progress.phase];
      if (isWaiting(progress)) return replace(name.slice(0, room));
      const cells = Math.max(0, Math.min(30, room - 62));
      const track = "█".repeat(Math.floor(cells * shareOf(progress))).padEnd(cells, "░");
      const parts = [name.padEnd(9), track, figures(progress, secondsSince)];
      replace(parts.filter(Boolean).join(" ").slice(0, room));
    },
    clear: () => replace(""),
  };
}

/** A line when a phase is first reached, then ever more rarely: from every 5 s to every 5 min. */
function plainLines(stream: Output): View {
  const start = performance.now();
  const seen = new Set<Progress["phase"]>();
  let last = { at: start, waiting: false };
  return {
    show(progress, secondsSince) {
      const now = performance.now();
      const waiting = isWaiting(progress);
      const pause = Math.min(300_000, Math.max(5000, (last.at - start) / 4));
      const due = waiting ? !last.waiting : now - last.at >= pause;
      if (progress.phase === "done" || (seen.has(progress.phase) && !due)) return;
      seen.add(progress.phase);
      last = { at: now, waiting };
      const name = phaseNames[progress.phase];
      stream.write(waiting ? `${name}\n` : `${name}: ${figures(progress, secondsSince)}\n`);
    },
    clear() {},
  };
}
