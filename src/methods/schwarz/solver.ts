// The four forms of a Schwarz method.
import type { Host } from "../../kernels/host.js";
import { assembleFrame, type Place } from "../frame.js";
import type { Solver } from "../solver.js";
import { Engine } from "../sweeping/engine.js";
import { HelmholtzOperator, iterationOf } from "../sweeping/helmholtz.js";
import { Layers } from "../sweeping/layers.js";
import { ownerOf } from "../sweeping/layout.js";
import { type Field, Program, range, span } from "../sweeping/program.js";
import { Share, Sweep } from "../sweeping/sweep.js";
import { HelmholtzConditions } from "./conditions.js";
import { type Data, Schemes } from "./schemes.js";
import type { SchwarzLayout } from "./settings.js";
import { edgesOf, stripCount, stripOf } from "./strips.js";
import { type Substructure, substructured } from "./substructured.js";

type Writer = (program: Program) => Schemes;

function preconditioned(schemes: Schemes, { form, weights }: SchwarzLayout, f: Field): Field {
  return form === "deferred" || weights === "ash" ? schemes.deferred(f) : schemes.transmission(f).u;
}

/** λ = F(λ, f). A double sweep makes the data of the low edges itself. */
function onInterfaces(schemes: Writer, { order }: SchwarzLayout): Substructure {
  const strips = schemes(new Program());
  const unknowns = strips.all.flatMap((j) => {
    const strip = strips.strip(j);
    return edgesOf(strip)
      .filter(({ side }) => side > 0 || order !== "double")
      .map(({ plane, side }) => ({
        j,
        home: strip.home,
        plane,
        side: side < 0 ? ("low" as const) : ("high" as const),
      }));
  });
  return {
    unknowns,
    write(program, f, y) {
      const old: Data = { low: [], high: [] };
      unknowns.forEach(({ j, side }, i) => (old[side][j] = y[i]));
      const { data, u } = schemes(program).transmission(f, old);
      const lack = unknowns.map(({ j, side, home, plane }, i) => {
        const difference = program.at(home, "end").field();
        program.copy(difference, span(data[side][j]!, plane));
        program.copy(difference, span(y[i], plane), "add", -1);
        return difference;
      });
      return { u, lack };
    },
  };
}

/** E(f − AM(f + Eᵀy)) = 0, where E picks the planes on which M leaves a residual. */
function onResiduals(
  schemes: Writer,
  layout: SchwarzLayout,
  { layers, cuts }: Share,
): Substructure {
  const planes = schemes(new Program()).residualPlanes();
  const unknowns = planes.map((plane) => ({ home: ownerOf(cuts, plane), plane }));
  return {
    unknowns,
    write(program, f, y) {
      const sources = program.field();
      for (const s of range(0, cuts.length - 1))
        program.at(s, "start").copy(sources, span(f, range(cuts[s], cuts[s + 1])));
      unknowns.forEach(({ home, plane }, i) =>
        program.at(home, "start").copy(sources, span(y[i], plane), "add"),
      );
      const u = preconditioned(schemes(program), layout, sources);
      const lack = unknowns.map(({ home, plane }) => {
        const r = layers.radiated(
          program.at(home, "end"),
          [plane],
          span(
            u,
            [plane - 1, plane, plane + 1].filter((p) => p >= 0 && p < cuts.at(-1)!),
          ),
        );
        program.copy(r, span(f, plane), "add");
        return r;
      });
      return { u, lack };
    },
  };
}

/** A solver in a form whose vectors are whole fields also gives its preconditioner. */
export async function schwarzSolver(
  host: Host,
  place: Place,
  operatorOf = async (): Promise<HelmholtzOperator> =>
    new HelmholtzOperator(await assembleFrame(host, place)),
): Promise<Solver & { sweep?: Sweep }> {
  const { decomposition } = place.system;
  const [layout, operator] = [decomposition.strips!, await operatorOf()];
  const [cuts, { frame }] = [decomposition.cuts[layout.axis], operator];
  const layers = new Layers(new Engine(host), operator, layout.axis);
  const share = new Share(layers, cuts, place.subdomain);
  const edges = range(0, stripCount(layout))
    .map((j) => stripOf(layout, cuts, j, "forward"))
    .flatMap((strip) => (strip.home === place.subdomain ? edgesOf(strip) : []));
  const conditions = new HelmholtzConditions(layers, operator, layout.pad, edges);
  const schemes: Writer = (program) => new Schemes(program, layers, layout, cuts, conditions);
  const iteration = iterationOf(decomposition);

  if (layout.form === "interface" || layout.form === "residual") {
    const system = (layout.form === "interface" ? onInterfaces : onResiduals)(
      schemes,
      layout,
      share,
    );
    const floor = decomposition.precision === "single" ? 1e-5 : 1e-13;
    return { frame, correct: await substructured(share, system, iteration, floor) };
  }
  const map = await share.map((program, f) => preconditioned(schemes(program), layout, f));
  const sweep = new Sweep(share, map, iteration);
  return { frame, sweep, correct: (...parameters) => sweep.correct(...parameters) };
}
