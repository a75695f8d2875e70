// The sweeps, as programs that turn sources f into an approximation u of A⁻¹f, in the same field.
// Tᴸ, Tᴿ and Tᴹ solve in a slab with a pad on its low side, its high side and both.
import type { Inverse } from "./engine.js";
import { Layers } from "./layers.js";
import { ownerOf, paddedSlab, type Pads, padsBehind, type Stack } from "./layout.js";
import type { SweepLayout } from "./layout.js";
import type { Slab } from "./operator.js";
import { type Field, type Lazy, Program, range, type Span, span } from "./program.js";

/** A stack of slabs, with what solves in each and the subdomain that has it. */
interface Slabs extends Stack {
  readonly layers: Layers;
  inverse(p: number, pads: Pads): Lazy<Inverse>;
  home(p: number): number;
}

function slabIn({ slabs }: Stack, field: Field, p: number): Span {
  return span(field, range(slabs[p] ?? 0, slabs[p + 1] ?? 0));
}

/**
 * B. Engquist and L. Ying, "Sweeping preconditioner for the Helmholtz equation: moving perfectly
 * matched layers" (2011). The front from the high end is the mirror image of the one written out.
 */
function movingPml(program: Program, stack: Slabs, u: Field): void {
  const { layers, middle, slabs } = stack;
  const U = (p: number): Span => slabIn(stack, u, p);
  const T = (p: number): Lazy<Inverse> => stack.inverse(p, padsBehind(stack, p));
  const fronts = [
    { lane: "low", step: 1, order: range(0, middle) },
    { lane: "high", step: -1, order: range(middle + 1, slabs.length - 1).reverse() },
  ];

  for (const { lane, step, order } of fronts)
    for (const p of order) {
      program.at(stack.home(p), lane);
      layers.subtract(program, U(p), U(p - step));
      program.solve(U(p), T(p), U(p)); // uₚ = Tᴸ(fₚ − A uₚ₋₁)
    }
  // The middle slab takes both neighbours at once, so that it starts one task and not two.
  program.at(stack.home(middle), "low");
  layers.subtract(program, U(middle), span(u, [...U(middle - 1).planes, ...U(middle + 1).planes]));
  program.solve(U(middle), T(middle), U(middle));
  for (const { lane, step, order } of fronts)
    for (const p of order.toReversed()) {
      program.at(stack.home(p), `${lane} again`);
      const t = layers.radiated(program, U(p).planes, U(p + step));
      program.solve(U(p), T(p), slabIn(stack, t, p), "add"); // uₚ −= Tᴸ A uₚ₊₁
    }
}

/** F. Liu and L. Ying, "Additive sweeping preconditioner for the Helmholtz equation" (2016). */
function additive(program: Program, stack: Slabs, u: Field): void {
  const { layers, slabs, home } = stack;
  const all = range(0, slabs.length - 1);
  const lane = (p: number): string => `${p % layers.engine.host.threads}`;
  const at = (field: Field, p: number): Span => slabIn(stack, field, p);

  for (const p of all)
    program.at(home(p), lane(p)).solve(at(u, p), stack.inverse(p, "both"), at(u, p)); // yₚ = Tᴹfₚ
  const waves = ([1, -1] as const).map((step) => {
    const [pads, wave, passing] = [
      step > 0 ? "high" : "low",
      program.field(),
      program.field(),
    ] as const;
    for (const p of (step > 0 ? all : all.toReversed()).slice(1)) {
      // rₚ = Tᴿ(−A(yₚ₋₁ + rₚ₋₁)), and lₚ likewise
      program.at(home(p - step), pads);
      for (const part of [u, wave]) program.copy(passing, at(part, p - step), "add");
      program.at(home(p), pads);
      const t = layers.radiated(program, at(u, p).planes, at(passing, p - step));
      program.solve(at(wave, p), stack.inverse(p, pads), at(t, p));
    }
    return wave;
  });
  for (const p of all)
    for (const wave of waves) program.at(home(p), lane(p)).copy(u, at(wave, p), "add");
}

/**
 * F. Liu and L. Ying, "Recursive sweeping preconditioner for the three-dimensional Helmholtz
 * equation" (2016): one sweep along a second axis stands in for a slab's factors.
 */
function sweptSlab(
  { engine, operator }: Layers,
  slab: Slab,
  inner: Stack,
  pad: number,
): Lazy<Inverse> {
  return engine.once(`sweep ${JSON.stringify(slab)}`, async () => {
    const layers = new Layers(engine, operator, inner.axis, slab);
    const inverse = (q: number, pads: Pads): Lazy<Inverse> =>
      layers.factored(paddedSlab(slab, inner, q, pad, pads));
    const program = new Program();
    const whole = span(program.field(), range(0, operator.shape[inner.axis]));
    program.input(whole);
    movingPml(program, { ...inner, layers, inverse, home: () => 0 }, whole.field);
    program.output(whole);
    return { slab, field: whole.field, sweep: await engine.compile(program, layers, 0, 2) };
  });
}

export function writeSweep(program: Program, layers: Layers, layout: SweepLayout, u: Field): void {
  const { kind, slabs, cuts, pad, inner } = layout;
  const inverse = (p: number, pads: Pads): Lazy<Inverse> => {
    const slab = paddedSlab(layers.operator.shape, layout, p, pad, pads);
    return inner ? sweptSlab(layers, slab, inner, pad) : layers.factored(slab);
  };
  const stack = { ...layout, layers, inverse, home: (p: number) => ownerOf(cuts, slabs[p]) };
  (kind === "additive-sweep" ? additive : movingPml)(program, stack, u);
}
