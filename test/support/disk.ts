// The disk of the multigrid paper: radius 1.25λ and index 2.2, in a square of 3.2λ with λ = 1.
import { solve } from "../../client/index.js";
import { mie } from "./mie.js";

/**
 * Solves for the scattered field on n² nodes, whose source is k²(ν² − 1) times the incident wave.
 * `error` is that of the total field, squared and relative, against the Mie series.
 */
export async function scatterFromDisk(n, solver, options = {}) {
  const [k, radius, index, h] = [2 * Math.PI, 1.25, 2.2, 3.2 / n];
  const place = (node) => [Math.floor(node / n), node % n].map((i) => (i - (n - 1) / 2) * h);
  const contrast = (node) => (Math.hypot(...place(node)) < radius ? index ** 2 - 1 : 0);
  const incident = (at) => (at % 2 ? Math.sin : Math.cos)(k * place(at >> 1)[1]);
  const velocity = new Float64Array(n * n).map((_, node) => (1 + contrast(node)) ** -0.5);
  const source = new Float64Array(2 * n * n).map(
    (_, at) => k * k * contrast(at >> 1) * incident(at),
  );
  const job = {
    model: { shape: [n, n], spacing: h, origin: place(0), velocity },
    frequencies: [1],
    sources: { fields: { value: source, complex: true } },
    receivers: [[0, 0]],
    grid: "model",
    stencil: "second-order",
    solver: { method: "multigrid", tolerance: 1e-6, ...solver },
    output: { wavefields: true },
  };
  const { wavefields, report } = await solve(job, options);
  const exact = mie({ wavenumber: k, radius, index, direction: [0, 1] });
  let [wrong, whole] = [0, 0];
  // The series costs more than the solve, and every third node of each axis is plenty.
  for (let x = 1; x < n; x += 3)
    for (let node = x * n + 1; node < (x + 1) * n; node += 3)
      exact.total(place(node)).forEach((value, part) => {
        wrong += (wavefields[0].values[2 * node + part] + incident(2 * node + part) - value) ** 2;
        whole += value ** 2;
      });
  const [{ iterations, residuals }] = report.frequencies;
  return { error: wrong / whole, iterations: iterations[0], residual: residuals[0] };
}
