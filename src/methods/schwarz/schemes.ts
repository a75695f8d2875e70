// The three orders, in transmission form and as deferred corrections. K is a strip's matrix with
// its conditions, which put S in place of A on the plane of each edge.
import type { Mode } from "../../linalg/vectors.js";
import type { Layers } from "../sweeping/layers.js";
import { type Field, type Program, range, type Span, span } from "../sweeping/program.js";
import type { SchwarzLayout } from "./settings.js";
import { type Direction, type Edge, edgesOf, pairAt, type Strip } from "./strips.js";
import { stripCount, stripOf } from "./strips.js";

/** What the conditions add to a program. */
export interface Conditions {
  /** to ← K⁻¹·from */
  solve(program: Program, strip: Strip, to: Span, from: Span, mode?: Mode): void;
  /** to += (S − A)·from, on an edge's plane. */
  close(program: Program, strip: Strip, edge: Edge, to: Field, from: Field): void;
}

/** Each strip's data λ on its edges. Those that are absent are zero. */
export type Data = Record<"low" | "high", (Field | undefined)[]>;

export class Schemes {
  readonly all: number[];

  constructor(
    private readonly program: Program,
    private readonly layers: Layers,
    private readonly layout: SchwarzLayout,
    private readonly cuts: readonly number[],
    private readonly conditions: Conditions,
  ) {
    this.all = range(0, stripCount(layout));
  }

  strip(j: number, direction: Direction = "backward"): Strip {
    return stripOf(this.layout, this.cuts, j, direction);
  }

  /** Strip j, where the operations that follow are done. Without a lane, threads take strips in turn. */
  visit(j: number, direction: Direction = "backward", lane?: string): Strip {
    const strip = this.strip(j, direction);
    this.program.at(strip.home, lane ?? `${j % this.layers.engine.host.threads}`);
    return strip;
  }

  /** K⁻¹(f + λ) */
  private solved(strip: Strip, f: Field, low?: Field, high?: Field): Field {
    const { program, layers } = this;
    const w = program.field();
    program.copy(w, span(f, strip.sourced));
    for (const { plane, side, condition } of edgesOf(strip)) {
      const lambda = side < 0 ? low : high;
      if (lambda === undefined) continue;
      program.copy(w, span(lambda, plane), "add");
      if (condition === "dirichlet")
        layers.subtract(program, span(w, plane - side), span(w, plane));
    }
    this.conditions.solve(program, strip, span(w, strip.unknown), span(w, strip.unknown));
    return w;
  }

  /** λ = Bw: the data that a neighbour's solution gives to an edge. */
  private datum(strip: Strip, edge: Edge, w: Field): Field {
    const { program } = this;
    const near = program.field();
    program.copy(near, span(w, edge.condition === "dirichlet" ? [edge.plane] : pairAt(edge)));
    if (edge.condition === "dirichlet") return near;
    const lambda = this.layers.radiated(program, [edge.plane], span(near, edge.plane + edge.side));
    this.conditions.close(program, strip, edge, lambda, near);
    return lambda;
  }

  /** One iteration on the edges' data, and the field that the last solves give. */
  transmission(f: Field, old: Data = { low: [], high: [] }): { data: Data; u: Field } {
    const { program, all } = this;
    const { order } = this.layout;
    const [u, data] = [program.field(), { low: [], high: [] } as Data];
    const keep = (strip: Strip, w: Field): Field => (program.copy(u, span(w, strip.kept)), w);
    const pass = (j: number, side: "low" | "high", w: Field, lane?: string): void => {
      const strip = this.visit(j, "backward", lane);
      data[side][j] = this.datum(strip, strip[side]!, w);
    };

    if (order === "parallel") {
      const w = all.map((j) =>
        keep(this.strip(j), this.solved(this.visit(j), f, old.low[j], old.high[j])),
      );
      for (const j of all.slice(1)) {
        pass(j, "low", w[j - 1]);
        pass(j - 1, "high", w[j]);
      }
      return { data, u };
    }
    for (const j of all.slice(0, -1)) {
      const strip = this.visit(j, "forward", "forward");
      pass(j + 1, "low", this.solved(strip, f, data.low[j], old.high[j]), "forward");
    }
    for (const j of all.toReversed()) {
      const strip = this.visit(j, "backward", "backward");
      const w = this.solved(strip, f, (order === "double" ? data : old).low[j], data.high[j]);
      if (order === "double") keep(strip, w);
      if (j > 0) pass(j - 1, "high", w, "backward");
    }
    if (order === "independent")
      for (const j of all)
        keep(this.strip(j), this.solved(this.visit(j), f, data.low[j], data.high[j]));
    return { data, u };
  }

  /** u += ΦK⁻¹(f − Av), or K⁻¹Φ(f − Av) with ASH weights. Φ keeps some planes. */
  private correct(strip: Strip, kept: readonly number[], f: Field, v: Field, u: Field): void {
    const { program, layers } = this;
    const { unknown } = strip;
    const masked = kept.filter((plane) => plane >= unknown[0] && plane <= unknown.at(-1)!);
    const [from, to] = this.layout.weights === "ash" ? [masked, unknown] : [unknown, masked];
    const t = program.field();
    program.copy(t, span(f, from));
    layers.subtract(program, span(t, from), span(v, range(unknown[0] - 1, unknown.at(-1)! + 2)));
    this.conditions.solve(program, strip, span(u, to), span(t, from), "add");
  }

  /** The same methods without S ever being applied. ASH is RAS's transpose. */
  deferred(f: Field): Field {
    const { program, all } = this;
    const { order, weights } = this.layout;
    if (order === "parallel") return this.glued(() => program.field(), f);
    if (order === "independent" && weights === "ash") return this.superposed(f);
    const chain = (u: Field, direction: Direction, strips: number[]): Field => {
      const opposite = direction === "forward" ? "backward" : "forward";
      for (const j of strips) {
        const { kept } = this.strip(j, weights === "ash" ? opposite : direction);
        this.correct(this.visit(j, direction, direction), kept, f, u, u);
      }
      return u;
    };
    const turn = weights === "ash" ? all.length : all.length - 1;
    const ahead = chain(program.field(), "forward", all.slice(0, turn));
    if (order === "double")
      return chain(ahead, "backward", all.slice(0, 2 * all.length - 1 - turn).reverse());

    const back = chain(program.field(), "backward", all.slice(1).reverse());
    return this.glued(({ low, high }) => {
      const v = program.field();
      if (low) program.copy(v, span(ahead, pairAt(low)));
      if (high) program.copy(v, span(back, pairAt(high)));
      return v;
    }, f);
  }

  /** Every strip corrects a start of its own, all at once. */
  private glued(start: (strip: Strip) => Field, f: Field): Field {
    const { program, all } = this;
    const parts = all.map((j) => {
      const strip = this.visit(j);
      const [v, w] = [start(strip), program.field()];
      program.copy(w, span(v, strip.kept));
      this.correct(strip, strip.kept, f, v, w);
      return w;
    });
    return this.sum(parts);
  }

  /** Independent sweeps with ASH weights: each chain passes on the residual that a solve leaves. */
  private superposed(f: Field): Field {
    const { program, layers, all } = this;
    const parts = all.map((j) => {
      const [strip, y] = [this.visit(j), program.field()];
      this.correct(strip, strip.kept, f, program.field(), y);
      return y;
    });
    const waves = (["forward", "backward"] as const).map((direction) => {
      const strips = direction === "forward" ? all : all.toReversed();
      const wave = all.map(() => program.field());
      strips.slice(1).forEach((j, i) => {
        const [behind, w] = [this.visit(strips[i], direction, direction), program.field()];
        const pair = pairAt((direction === "forward" ? behind.high : behind.low)!);
        const among = (planes: number[]): number[] => pair.filter((p) => planes.includes(p));
        for (const part of [parts, wave])
          program.copy(w, span(part[strips[i]], behind.unknown), "add");
        const t = layers.radiated(program, pair, span(w, behind.unknown));
        program.copy(t, span(f, among(this.strip(strips[i]).kept)), "add"); // t = Φf − Aw
        const strip = this.visit(j, direction, direction);
        this.conditions.solve(
          program,
          strip,
          span(wave[j], strip.unknown),
          span(t, among(strip.unknown)),
        );
      });
      return wave;
    });
    return this.sum(parts, ...waves);
  }

  /** Adds up fields that each lie on one strip. */
  private sum(...lists: Field[][]): Field {
    const u = this.program.field();
    for (const j of this.all) {
      const { kept } = this.visit(j);
      for (const list of lists)
        for (const field of list.slice(Math.max(0, j - 1), j + 2))
          this.program.copy(u, span(field, kept), "add");
    }
    return u;
  }

  /** The planes on which I − AM can be other than zero, for the preconditioner M of this form. */
  residualPlanes(): number[] {
    const { weights, order } = this.layout;
    const planes = this.all.flatMap((j) => {
      const strip = this.strip(j);
      if (weights === "ras") return strip.low ? [strip.kept[0] - 1, strip.kept[0]] : [];
      return edgesOf(strip).flatMap((edge) =>
        order === "double" && edge.side < 0 ? [] : pairAt(edge),
      );
    });
    return [...new Set(planes)].sort((a, b) => a - b);
  }
}
