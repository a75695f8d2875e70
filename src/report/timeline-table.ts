import { formatBytes, formatSeconds } from "../core/units.js";
import { type Activity, totalOf } from "../jobs/timeline/activity.js";
import { type Html, table } from "./html.js";
import { withCommas } from "./wording.js";

/** Each worker's row of the timeline, in figures. */
export function timelineTable({ workers, transfers }: Activity): Html {
  const rows = workers.map((worker, index) => ({
    ...worker,
    index,
    sent: transfers.filter(({ from }) => from === index),
  }));
  return table(rows, {
    Worker: ({ index, name }) => `${index + 1}: ${name}`,
    Tasks: ({ tasks }) => withCommas(tasks.length),
    "Computing, a thread": ({ tasks, threads }) => formatSeconds(totalOf(tasks) / threads / 1000),
    Waiting: ({ waits }) => formatSeconds(totalOf(waits) / 1000),
    "Messages sent": ({ sent }) => withCommas(sent.length),
    "Bytes sent": ({ sent }) => formatBytes(sent.reduce((sum, { sent }) => sum + sent.bytes, 0)),
  });
}
