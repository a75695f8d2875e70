// Krylov methods whose vectors are a few planes at each cut. Only the first and the last pass touch
// the other planes, so the solves between those are pruned.
import { withScope } from "../../kernels/host.js";
import { allocateBlock, type Block, normsFrom, rowsOf } from "../../linalg/block.js";
import { innerProducts } from "../../linalg/gmres.js";
import { sumOverSubdomains } from "../exchange.js";
import type { Solver } from "../solver.js";
import type { Compiled } from "../sweeping/engine.js";
import { Pass } from "../sweeping/pass.js";
import { type Field, Program, span } from "../sweeping/program.js";
import { inFull, type Iteration, type Share } from "../sweeping/sweep.js";

/** A system in unknowns y, each of which is one plane of a field of its own. */
export interface Substructure {
  readonly unknowns: readonly { readonly home: number; readonly plane: number }[];
  /** Writes the field u that y gives, and what y's equations lack, which is linear in f and y. */
  write(program: Program, f: Field, y: readonly Field[]): { u: Field; lack: readonly Field[] };
}

interface Stage {
  readonly compiled: Compiled;
  readonly f: Field;
  readonly y: readonly Field[];
  readonly u: Field;
  readonly out: readonly Field[];
}

/** The true residual is of about the size of the planes' own, but not the same. */
const MARGIN = 0.5;

/** `floor` is the reduction of the residual past which the factors' rounding decides. */
export async function substructured(
  share: Share,
  { unknowns, write }: Substructure,
  { krylov, restart }: Iteration,
  floor: number,
): Promise<Solver["correct"]> {
  async function stage(given: "f" | "y" | "both"): Promise<Stage> {
    const program = new Program();
    const f = given === "y" ? program.field() : share.input(program);
    const [y, out] = [0, 1].map(() => unknowns.map(() => program.field()));
    if (given !== "f")
      unknowns.forEach(({ home, plane }, i) => program.at(home).input(span(y[i], plane)));
    const { u, lack } = write(program, f, y);
    if (given === "both") share.output(program, u);
    else
      unknowns.forEach(({ home, plane }, i) => {
        program
          .at(home, "end")
          .copy(out[i], span(lack[i], plane), "overwrite", given === "f" ? 1 : -1);
        program.output(span(out[i], plane));
      });
    return { compiled: await share.compile(program), f, y, u, out };
  }
  const [first, middle, last] = [await stage("f"), await stage("y"), await stage("both")];
  const own = unknowns.flatMap(({ home }, i) => (home === share.self ? [i] : []));
  const { owned, box, layers } = share;

  /** Pairs the planes of some fields with those of a vector. */
  const planesOf = (pass: Pass, fields: readonly Field[], vector: Block): Float64Array[][] =>
    own.map((i, k) => [
      pass.plane(fields[i], unknowns[i].plane).values,
      rowsOf(vector, k * layers.area, (k + 1) * layers.area).values,
    ]);

  return (run, r, x, mode, limits) =>
    withScope(run.host, async (outer) => {
      const { width } = x;
      const f = await inFull(outer, r, x.rows);
      const [b, y] = [0, 1].map(() => allocateBlock(outer.heap, own.length * layers.area, width));
      const during = <T>({ compiled }: Stage, body: (pass: Pass) => Promise<T>): Promise<T> =>
        withScope(outer, async (host) => body(await Pass.of({ ...run, host }, compiled, width)));

      await during(first, async (pass) => {
        await pass.put(first.f, owned, box, f);
        await pass.execute();
        for (const [plane, part] of planesOf(pass, first.out, b)) part.set(plane);
      });
      const outcome = await during(middle, async (pass) => {
        const system = {
          async step(v: Block, z: Block, w: Block): Promise<void> {
            z.values.set(v.values);
            for (const [plane, part] of planesOf(pass, middle.y, v)) plane.set(part);
            await pass.execute();
            for (const [plane, part] of planesOf(pass, middle.out, w)) part.set(plane);
          },
          sum: (values: Float64Array) => sumOverSubdomains(run.exchange, values),
        };
        const norms = normsFrom((await innerProducts(outer, system, [b], b))[0]);
        const targets = limits.targets.map((target, c) =>
          Math.max(
            floor * norms[c],
            MARGIN * (mode === "add" ? Math.min(target, norms[c]) : target),
          ),
        );
        const maxIterations = Math.min(restart, limits.maxIterations);
        return krylov(outer, system, b, y, { targets, maxIterations });
      });
      await during(last, async (pass) => {
        await pass.put(last.f, owned, box, f);
        for (const [plane, part] of planesOf(pass, last.y, y)) plane.set(part);
        await pass.execute();
        await pass.take(last.u, box, box, x, mode);
      });
      return outcome;
    });
}
