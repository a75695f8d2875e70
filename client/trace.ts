import { rm } from "node:fs/promises";
import { join } from "node:path";
import { writeAtomically } from "../src/formats/atomic.js";
import type { Activity } from "../src/jobs/timeline/activity.js";
import { addEntry, type Timeline } from "../src/jobs/timeline/log.js";
import type { Session } from "./session.js";

/** A session whose jobs are all traced into one timeline, until that is full. */
export function tracing(session: Session, timeline: Timeline): Session {
  return {
    close: () => session.close(),
    async run(work, options) {
      const trace = !timeline.cut;
      const traced = "problem" in work ? { problem: { ...work.problem, trace } } : { trace };
      const outcome = await session.run({ ...work, ...traced }, options);
      for (const entry of outcome.timeline?.entries ?? []) addEntry(timeline, entry);
      timeline.cut ||= outcome.timeline?.cut ?? false;
      return outcome;
    },
  };
}

/** Writes a traced run's trace.json. After any other run, it removes an earlier one's. */
export async function writeTrace(
  directory: string,
  timeline: Timeline | undefined,
  say: (text: string) => void,
): Promise<Activity | undefined> {
  const path = join(directory, "trace.json");
  if (!timeline) return void (await rm(path, { force: true }));
  const activity = (await import("../src/jobs/timeline/activity.js")).activityOf(timeline);
  const { chromeTrace } = await import("../src/jobs/timeline/chrome.js");
  await writeAtomically(path, chromeTrace(activity));
  if (timeline.cut) say("Warning: the trace reached its size limit, and lacks the end of the run");
  return activity;
}
