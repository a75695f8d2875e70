// The Trace Event Format, which Perfetto and chrome://tracing open. A worker is a process.
import type { Activity, Interval } from "./activity.js";

const microseconds = (milliseconds: number): number => Math.round(1000 * milliseconds);

function* eventsOf({ workers, transfers }: Activity): Generator<object> {
  const slice = ({ start, end }: Interval): object => ({
    ph: "X",
    ts: microseconds(start),
    dur: microseconds(end) - microseconds(start),
  });
  // Numbers start from 1, since viewers take 0 for the idle process.
  for (const [index, { name, threads, tasks, waits, blocks }] of workers.entries()) {
    const pid = index + 1;
    yield { ph: "M", name: "process_name", pid, args: { name } };
    const lanes = [
      ...Array.from({ length: threads }, (_, i) => `thread ${i}`),
      "waiting",
      "messages",
    ];
    for (const [lane, name] of lanes.entries())
      yield { ph: "M", name: "thread_name", pid, tid: lane + 1, args: { name } };
    for (const task of tasks) {
      const { name, thread, subdomain, frequency, block } = task;
      const args = { frequency, subdomain, firstSource: block?.first };
      yield { name, cat: block ? "solve" : "factor", ...slice(task), pid, tid: thread + 1, args };
    }
    for (const wait of waits)
      yield { name: "waiting", cat: "waiting", ...slice(wait), pid, tid: threads + 1 };
    for (const { start, end, frequency, block } of blocks) {
      const name = `frequency ${frequency}, sources ${block.first} to ${block.first + block.count - 1}`;
      const common = { name, cat: "block", id2: { local: `${block.run}` }, pid, tid: 1 };
      yield { ...common, ph: "b", ts: microseconds(start) };
      yield { ...common, ph: "e", ts: microseconds(end) };
    }
  }

  // An arrow needs a slice at each end.
  for (const [id, { start, end, from, to, sent }] of transfers.entries()) {
    const args = { from: sent.subdomain, to: sent.other, bytes: sent.bytes };
    for (const [verb, worker, at, flow] of [
      ["send", from, start, { ph: "s" }],
      ["receive", to, end, { ph: "f", bp: "e" }],
    ] as const) {
      const place = {
        cat: "message",
        pid: worker + 1,
        tid: workers[worker].threads + 2,
        ts: microseconds(at),
      };
      yield { name: `${verb} ${sent.name}`, ...place, ph: "X", dur: 1, args };
      yield { name: sent.name, ...place, ...flow, id: id + 1 };
    }
  }
}

/** The text of trace.json, in pieces. */
export function* chromeTrace(activity: Activity): Generator<string> {
  const otherData = JSON.stringify({ format: 1, complete: !activity.cut });
  let text = `{"displayTimeUnit":"ms","otherData":${otherData},"traceEvents":[`;
  let separator = "\n";
  for (const event of eventsOf(activity)) {
    text += separator + JSON.stringify(event);
    separator = ",\n";
    if (text.length < 2 ** 20) continue;
    yield text;
    text = "";
  }
  yield `${text}\n]}\n`;
}
