// Maxwell and disk jobs without the service, and their exact solutions.
import { besselJs, besselYs } from "../../src/core/bessel.js";
import { resolveForward } from "../../client/equations/index.js";
import { IMPEDANCE } from "../../src/equations/maxwell/model.js";
import { assembledWorkload } from "../../src/jobs/assembled/workload.js";
import { inlineHost, withScope } from "../../src/kernels/host.js";
import { loadKernels } from "../../src/kernels/index.js";
import { over, plus, scaled, times } from "../../src/linalg/complex.js";
import { prepareAssembled } from "../../src/methods/assembled/index.js";
import { green } from "./exact.js";
import { localExchanges } from "./solve.js";

/** Solves the first frequency of a job, with all shots in one block. */
export async function solveAssembled(input, folder = ".") {
  await loadKernels();
  const { job } = await resolveForward({ output: { pictures: false }, ...input }, folder);
  const workload = assembledWorkload(job);
  const [stage] = workload.plan([{ threads: 1, memoryBytes: 20e9 }], () => false);
  const block = { stage: 0, first: 0, count: workload.shots };
  return withScope(inlineHost(), async (host) => {
    const exchanges = localExchanges(stage.memory.residentBytes.length);
    const parts = await Promise.all(
      exchanges.map(async (exchange, s) => {
        const subdomain = await prepareAssembled(workload.setup(stage, s), host);
        return subdomain.run(workload.order(stage, s, 0, block.count), { host, exchange });
      }),
    );
    const { data } = workload.combine(block, stage, parts);
    return { data, stage, warnings: job.warnings, ...parts[0].convergence };
  });
}

/**
 * [Ex, Ey, Ez, Hx, Hy, Hz] of a real current moment p where μ is 1, for the vacuum's wavenumber k₀
 * and the medium's complex k: E = i k₀Z₀(1 + ∇∇/k²)Gp and H = ∇G × p.
 */
export function dipoleField(k0, k, from, p, to) {
  const offset = to.map((x, axis) => x - from[axis]);
  const r = Math.hypot(...offset);
  const n = offset.map((x) => x / r);
  const G = green(k, from, to);
  const t = over([0, 1], scaled(k, r)); // i/kr
  const squared = times(t, t);
  const across = [[1, 0], t, squared].reduce(plus);
  const along = scaled(
    [[1, 0], scaled(t, 3), scaled(squared, 3)].reduce(plus),
    -n.reduce((sum, x, a) => sum + x * p[a], 0),
  );
  const slope = times(G, plus(times([0, 1], k), [-1 / r, 0]));
  const E = p.map((_, a) =>
    [[0, k0 * IMPEDANCE], G, plus(scaled(across, p[a]), scaled(along, n[a]))].reduce(times),
  );
  const H = p.map((_, a) =>
    scaled(slope, n[(a + 1) % 3] * p[(a + 2) % 3] - n[(a + 2) % 3] * p[(a + 1) % 3]),
  );
  return [...E, ...H];
}

/** The E and the H of Maxwell data, each as one list. */
export function electricAndMagnetic(values) {
  return [0, 1].map((field) => [...values].filter((_, at) => Math.floor(at / 6) % 2 === field));
}

/** What a sound-soft disk at the origin scatters of a plane wave's `direction`, or of a point `source`. */
export function diskSeries(k, radius, { direction, source }, [x, z]) {
  const orders = Math.ceil(k * radius + 4 * Math.cbrt(k * radius) + 25);
  const hankels = (r) => {
    const ys = besselYs(orders, k * r);
    return Array.from(besselJs(orders, k * r), (j, l) => [j, ys[l]]);
  };
  const [a, b] = direction ?? source;
  const [inner, outer, origin] = [radius, Math.hypot(x, z), Math.hypot(a, b)].map(hankels);
  const angle = Math.atan2(z, x) - Math.atan2(b, a);
  const terms = inner.map((H, l) => {
    const turned = [Math.cos((l * Math.PI) / 2), Math.sin((l * Math.PI) / 2)];
    const incident = scaled(direction ? turned : times([0, 1 / 4], origin[l]), H[0]);
    return scaled(times(incident, over(outer[l], H)), -(l ? 2 : 1) * Math.cos(l * angle));
  });
  return terms.reduce(plus);
}
