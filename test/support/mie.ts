// The Mie series: the plane wave e^{ikx} on a homogeneous disk or sphere about the origin, for
// −∇²u − k²ν²u = 0 with u and its normal derivative continuous. Complex numbers are [re, im].
import { besselJs, besselYs, sphericalJs, sphericalYs } from "../../src/core/bessel.js";
import { over, plus, scaled, times } from "../../src/linalg/complex.js";

const minus = (a, b) => plus(a, scaled(b, -1));
const powerOfI = (l) => [[1, 0, -1, 0][l % 4], [0, 1, 0, -1][l % 4]];

/** Jₗ(z) or jₗ(z) for l ≤ order and complex z, from ratios found downward. */
function regular(order, z, dimensions) {
  const shift = (dimensions - 2) / 2;
  const top = Math.ceil(order + 2 * Math.hypot(...z) + 40);
  const ratios = [];
  for (let l = top, ratio = [0, 0]; l > 0; l--)
    ratios[l] = ratio = over(z, minus([2 * (l + shift), 0], times(z, ratio)));
  const values = [[1, 0]];
  for (let l = 1; l <= top; l++) values[l] = times(values[l - 1], ratios[l]);
  // Scaled by the expansion of the plane wave e^{−iz}, whose terms do not cancel.
  const sum = values.reduce((total, value, l) =>
    plus(total, scaled(times(powerOfI(3 * l), value), dimensions === 2 ? 2 : 2 * l + 1)),
  );
  const scale = over(scaled([Math.cos(z[0]), -Math.sin(z[0])], Math.exp(z[1])), sum);
  return values.slice(0, order + 1).map((value) => times(value, scale));
}

function outgoing(order, x, dimensions) {
  const [j, y] = dimensions === 2 ? [besselJs, besselYs] : [sphericalJs, sphericalYs];
  const ys = y(order, x);
  return Array.from(j(order, x), (re, l) => [re, ys[l]]);
}

/** The weight of each order at an angle θ from the incident direction. */
function angular(order, cos, dimensions) {
  const p = [1, cos];
  for (let l = 1; l < order; l++)
    p[l + 1] =
      dimensions === 2
        ? 2 * cos * p[l] - p[l - 1]
        : ((2 * l + 1) * cos * p[l] - l * p[l - 1]) / (l + 1);
  return p.map((value, l) => value * (dimensions === 3 ? 2 * l + 1 : l === 0 ? 1 : 2));
}

/**
 * `index` is ν, a number or [re, im], and `direction` the incident wave's unit vector, which also
 * gives the dimension. Far away, the scattered field is farField(x̂) e^{ikr} r^{(1−d)/2}.
 */
export function mie({ wavenumber: k, radius, index, direction }) {
  const dimensions = direction.length;
  const nu = typeof index === "number" ? [index, 0] : index;
  const x = k * radius;
  const order = Math.ceil(x + 8 * Math.cbrt(x) + 8);
  const inner = regular(order + 1, scaled(nu, x), dimensions);
  const h = outgoing(order + 1, x, dimensions);
  const j = h.map(([re]) => [re, 0]);
  // Since z f′ₗ(z) = l fₗ − z fₗ₊₁, this is the Wronskian of f with the inner solution.
  const mismatch = (f, l) => minus(times(inner[l], f[l + 1]), times(nu, times(inner[l + 1], f[l])));
  const orders = Array.from({ length: order + 1 }, (_, l) => l);
  const a = orders.map((l) => scaled(over(mismatch(j, l), mismatch(h, l)), -1));
  const wronskian = [0, dimensions === 2 ? -2 / (Math.PI * x) : -1 / x ** 2];
  const b = orders.map((l) => over(wronskian, mismatch(h, l)));

  const along = (point) => point.reduce((sum, value, axis) => sum + value * direction[axis], 0);
  const series = (coefficients, radial, point) => {
    const weights = angular(order, along(point) / (Math.hypot(...point) || 1), dimensions);
    return orders
      .map((l) => scaled(times(times(powerOfI(l), coefficients[l]), radial[l]), weights[l]))
      .reduce(plus);
  };
  const incident = (point) => [Math.cos(k * along(point)), Math.sin(k * along(point))];
  const scattered = (point) => {
    const r = Math.hypot(...point);
    return r < radius
      ? minus(series(b, regular(order, scaled(nu, k * r), dimensions), point), incident(point))
      : series(a, outgoing(order, k * r, dimensions), point);
  };
  const gamma = dimensions === 2 ? scaled([1, -1], 1 / Math.sqrt(Math.PI * k)) : [0, -1 / k];
  const far = orders.map((l) => times(gamma, powerOfI(3 * l)));
  return {
    scattered,
    total: (point) => plus(scattered(point), incident(point)),
    farField: (toward) => series(a, far, toward),
  };
}
