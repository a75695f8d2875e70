import { rm } from "node:fs/promises";
import { join } from "node:path";
import { writeAtomically } from "../src/formats/atomic.js";
import type { Activity } from "../src/jobs/timeline/activity.js";
import type { Timeline } from "../src/jobs/timeline/log.js";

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
