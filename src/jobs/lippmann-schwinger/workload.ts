// A scattering job as a workload: a stage for each frequency, with the incident waves as its shots.
import { pickWaves, waveCount } from "../../equations/lippmann-schwinger/incident.js";
import { counting } from "../../linalg/packed.js";
import type { ScatteringOrder, ScatteringPart } from "../../methods/lippmann-schwinger/program.js";
import type { ScatteringSetup } from "../../methods/lippmann-schwinger/program.js";
import type { ScatteringSystem } from "../../methods/lippmann-schwinger/strategy.js";
import { checkDataSize, type ComplexArray, type ForwardResult } from "../forward.js";
import type { Snapshot } from "../report.js";
import { middleSection, picturedAmong, placeOf } from "../sections.js";
import type { Workload } from "../work.js";
import { scatteringPlanner } from "./planner.js";
import type { ScatteringProblem } from "./problem.js";

export interface ScatteringWork {
  readonly kind: "scattering";
  readonly problem: ScatteringProblem;
}

export interface ScatteringResult extends ForwardResult {
  /** [frequency, source, direction] */
  readonly arrays?: { readonly "far-field": ComplexArray };
}

interface Value {
  /** [shot][the receivers, then the directions][re, im] */
  readonly observed: Float32Array | Float64Array;
  readonly snapshot?: Snapshot;
}

export function scatteringWorkload({
  problem,
}: ScatteringWork): Workload<ScatteringResult, Value, ScatteringSystem> {
  const { model, sources, observers, discretisations, solver, wavefields } = problem;
  const dimensions = model.grid.shape.length;
  const [stages, shots] = [discretisations.length, waveCount(sources, dimensions)];
  const counts = [observers.points, observers.directions].map(({ length }) => length / dimensions);
  const row = 2 * (counts[0] + counts[1]);
  const precision = solver.tolerance < 1e-6 ? "double" : "single";
  const Values = precision === "double" ? Float64Array : Float32Array;
  checkDataSize([stages, shots, row / 2], Values.BYTES_PER_ELEMENT);

  let allocated: (Float32Array | Float64Array)[] | undefined;
  const results = (): (Float32Array | Float64Array)[] =>
    (allocated ??= counts.map((count) => new Values(2 * stages * shots * count)));
  const snapshots: Snapshot[] = [];
  const pictured = problem.snapshots === false ? [] : picturedAmong(stages);
  return {
    ...scatteringPlanner(problem),
    stages,
    shots,
    tolerance: solver.tolerance,
    trace: problem.trace,
    fields: wavefields
      ? discretisations.map(({ grid }) => ({ shape: [shots, ...grid.shape], precision }))
      : [],
    identity: {
      model,
      sources,
      "receivers or output.farField": observers,
      "frequencies, grid or discretisation": discretisations,
      solver,
      "output.wavefields": wavefields,
    },
    setup: ({ system }, subdomain): ScatteringSetup => ({
      program: "lippmann-schwinger",
      system,
      subdomain,
      model,
    }),
    order: ({ system, frequency }, _, first, count): ScatteringOrder => ({
      ...observers,
      stopping: { tolerance: solver.tolerance, maxIterations: solver.maxIterations },
      sources: pickWaves(sources, dimensions, counting(count, first)),
      wavefields: wavefields ? precision : "none",
      ...(first === 0 &&
        pictured.includes(frequency) && { snapshot: middleSection(system.discretisation.grid) }),
    }),
    combine({ stage, count }, _, given) {
      const parts = given as ScatteringPart[];
      if (parts.reduce((sum, { values }) => sum + values.length, 0) !== count * row)
        throw new Error("A worker returned data that do not match the receivers");
      const observed = new Values(count * row);
      parts.reduce((at, { values }) => (observed.set(values, at), at + values.length), 0);
      const [{ snapshot: values }, { grid }] = [parts[0], discretisations[stage]];
      const place = { frequency: stage, source: 0, ...placeOf(grid, middleSection(grid)) };
      return { observed, snapshot: values && { ...place, values } };
    },
    absorb({ stage, first, count }, { observed, snapshot }) {
      const [data, farField] = results();
      for (let shot = 0; shot < count; shot++) {
        const [at, start] = [2 * (stage * shots + first + shot), shot * row];
        data.set(observed.subarray(start, start + 2 * counts[0]), at * counts[0]);
        farField.set(observed.subarray(start + 2 * counts[0], start + row), at * counts[1]);
      }
      if (snapshot) snapshots.push(snapshot);
    },
    result() {
      const [data, farField] = results().map((values, i) => ({
        shape: [stages, shots, counts[i]] as [number, number, number],
        values,
      }));
      snapshots.sort((a, b) => a.frequency - b.frequency);
      return { data, snapshots, ...(counts[1] > 0 && { arrays: { "far-field": farField } }) };
    },
  };
}
