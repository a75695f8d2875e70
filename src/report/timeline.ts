import type { Activity, Interval, TaskInterval } from "../jobs/timeline/activity.js";
import type { Axis } from "./axis.js";
import { seriesColour } from "./colours.js";
import { figureWidth, ink, type Panel, type Pen } from "./figure.js";
import type { Sketch } from "./output.js";
import { type Area, margin, plot, type Series } from "./plot.js";

const [FACTORING, WAITING, OTHER] = ["#566070", "#f6c6c2", "#b4bac4"];
const width = figureWidth - margin.left - margin.right;
/** Past this, messages would hide the tasks. */
const MOST_LINES = 400;

interface Colouring {
  colourOf(task: TaskInterval): string;
  readonly keys: [label: string, colour: string][];
}

/** By block, which shows the pipeline. With one block, by kind of task, which shows the sweeps. */
function colouring(tasks: readonly TaskInterval[]): Colouring {
  const runs = [...new Set(tasks.flatMap(({ block }) => block?.run ?? []))].sort((a, b) => a - b);
  const times = new Map<string, number>();
  for (const { name, block, start, end } of tasks)
    if (block) times.set(name, (times.get(name) ?? 0) + end - start);
  const names = [...times.keys()]
    .sort((a, b) => times.get(b)! - times.get(a)!)
    .slice(0, 9)
    .sort();
  const colours = new Map<string | number, string>(
    (runs.length > 1 ? runs : names).map((key, i) => [key, seriesColour(i)]),
  );
  const keys: Colouring["keys"] =
    runs.length > 1
      ? [["blocks of sources, each in a colour", seriesColour(0)]]
      : names.map((name) => [name, colours.get(name)!]);
  return {
    colourOf: ({ block, name }) =>
      block ? (colours.get(runs.length > 1 ? block.run : name) ?? OTHER) : FACTORING,
    keys: [["factoring", FACTORING], ...keys, ["waiting", WAITING]],
  };
}

/** The part of the solve around its middle in which each subdomain has a few dozen tasks. */
function closeUp(tasks: readonly TaskInterval[]): Interval | undefined {
  const solving = tasks.filter(({ block }) => block).sort((a, b) => a.start - b.start);
  const count = Math.max(240, 18 * new Set(solving.map(({ subdomain }) => subdomain)).size);
  if (solving.length < 1.5 * count) return undefined;
  const first = (solving.length - count) >> 1;
  return { start: solving[first].start, end: solving[first + count].end };
}

function timeAxis({ start, end }: Interval): { axis: Axis; unit: number } {
  const [name, unit] = end > 5000 ? ["s", 1000] : ["ms", 1];
  return { axis: { label: `Time (${name})`, range: [start / unit, end / unit] }, unit };
}

/** Fills the rows from ≤ y < to during an interval. What is thinner than a pixel comes out pale. */
function painter(
  pen: Pen,
  area: Area,
  view: Interval,
  unit: number,
): (during: Interval, from: number, to: number, colour: string) => void {
  return ({ start, end }, from, to, colour) => {
    if (end <= view.start || start >= view.end) return;
    const [left, right] = [Math.max(start, view.start), Math.min(end, view.end)].map((at) =>
      area.x(at / unit),
    );
    const top = Math.round(area.y(from));
    pen.fillStyle = colour;
    pen.fillRect(left, top, Math.max(0.5, right - left), Math.max(1, Math.round(area.y(to)) - top));
  };
}

function workerPanel(
  activity: Activity,
  view: Interval,
  title: string,
  { colourOf }: Colouring,
  keys: Series[],
): Panel {
  const { workers, transfers } = activity;
  const { axis, unit } = timeAxis(view);
  const every = Math.ceil(workers.length / 16);
  const ticks = workers.flatMap((_, i) => (i % every ? [] : { value: i + 0.5, text: `${i + 1}` }));
  const shown = transfers.filter(({ start, end }) => start >= view.start && end <= view.end);
  const lanes = workers.reduce((sum, { threads }) => sum + threads, 0);
  return plot({
    title,
    x: axis,
    y: { label: "Worker", range: [workers.length, 0], ticks },
    width,
    height: Math.min(420, Math.max(70, 24 * workers.length + 14 * lanes)),
    series: keys,
    paint(pen, area) {
      const fill = painter(pen, area, view, unit);
      workers.forEach(({ threads, tasks, waits }, row) => {
        const edge = (thread: number): number => row + 0.18 + (0.64 * thread) / threads;
        for (const wait of waits) fill(wait, edge(0), edge(threads), WAITING);
        for (const task of tasks)
          fill(task, edge(task.thread), edge(task.thread + 1), colourOf(task));
      });
      pen.strokeStyle = ink;
      pen.lineWidth = shown.length > MOST_LINES ? 0.3 : 0.7;
      const step = Math.ceil(shown.length / (4 * MOST_LINES));
      for (const { start, end, from, to } of shown.filter((_, i) => i % step === 0)) {
        const towards = 0.32 * Math.sign(to - from);
        pen.beginPath();
        pen.moveTo(area.x(start / unit), area.y(from + 0.5 + towards));
        pen.lineTo(area.x(end / unit), area.y(to + 0.5 - towards));
        pen.stroke();
      }
    },
  });
}

function subdomainPanel(
  tasks: readonly TaskInterval[],
  count: number,
  view: Interval,
  { colourOf }: Colouring,
  keys: Series[],
): Panel {
  const { axis, unit } = timeAxis(view);
  return plot({
    title: "The same tasks by subdomain",
    x: axis,
    y: { label: "Subdomain", range: [count - 0.5, -0.5], scale: "count" },
    width,
    height: Math.min(400, Math.max(100, 10 * count)),
    series: keys,
    paint(pen, area) {
      const fill = painter(pen, area, view, unit);
      for (const task of tasks)
        fill(task, task.subdomain - 0.5, task.subdomain + 0.5, colourOf(task));
    },
  });
}

export function timelineSketch(activity: Activity | undefined): Sketch {
  const tasks = activity?.workers.flatMap((worker) => worker.tasks) ?? [];
  if (!activity || tasks.length === 0) return { caption: "", panels: [] };
  const colours = colouring(tasks);
  const keys = colours.keys.map(([label, colour]): Series => ({
    x: [],
    y: [],
    label,
    colour,
    marker: "diamond",
  }));
  if (activity.transfers.length > 0)
    keys.push({ x: [], y: [], label: "message", colour: ink, line: "solid" });
  const subdomains = 1 + tasks.reduce((most, { subdomain }) => Math.max(most, subdomain), 0);
  const [whole, near] = [{ start: 0, end: activity.end }, closeUp(tasks)];
  const keysIf = (isLast: boolean): Series[] => (isLast ? keys : []);
  const panels = [
    workerPanel(activity, whole, "The whole run", colours, keysIf(!near && subdomains === 1)),
  ];
  if (near)
    panels.push(
      workerPanel(activity, near, "The middle of the solve", colours, keysIf(subdomains === 1)),
    );
  if (subdomains > 1) panels.push(subdomainPanel(tasks, subdomains, near ?? whole, colours, keys));
  const caption = [
    "A worker's row has a lane for each thread. White is its main thread's time, or an idle thread.",
    activity.transfers.length > 4 * MOST_LINES && "Where messages are many, a sample is drawn.",
    activity.cut && "The trace reached its size limit, and lacks the end of the run.",
    "trace.json has every event, for Perfetto or chrome://tracing.",
  ];
  return { caption: caption.filter(Boolean).join(" "), panels };
}
