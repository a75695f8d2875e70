// wavesweep as a library: a model from a typed array, and factors that are used many times.
// Usage, after `npm run build`: node examples/library.js
import { factor, solve } from "wavesweep";

// Water over rock. Arrays are C-ordered [x, z], so z varies fastest.
const [nx, nz, spacing] = [301, 101, 10];
const velocity = new Float32Array(nx * nz).map((_, node) =>
  (node % nz) * spacing < 400 ? 1500 : 2600,
);

// A job has the keys of a job file.
const job = {
  model: { shape: [nx, nz], spacing, velocity },
  frequencies: [12],
  sources: [[500, 25]],
  receivers: [[2500, 600]],
};

/** The first datum as text. Complex values are interleaved: re, im, re, im, … */
const firstDatum = ({ values: [re, im] }) => `re ${re.toExponential(4)}, im ${im.toExponential(4)}`;

// One call, with progress and a way to stop it.
const { data, report } = await solve(job, {
  signal: AbortSignal.timeout(120_000),
  onProgress: ({ phase, fraction }) => console.error(`${phase} ${Math.round(100 * fraction)}%`),
});
console.log(`${report.status}: data of shape [${data.shape.join(", ")}]`);
console.log(`From the water to the rock: ${firstDatum(data)}`);

// Factor once, then solve for any sources and receivers.
const solver = await factor(job);
try {
  // By reciprocity, swapping source and receiver gives the same datum.
  const swapped = await solver.solve({ sources: job.receivers, receivers: job.sources });
  console.log(`From the rock to the water: ${firstDatum(swapped.data)}`);

  const sources = { from: [200, 25], to: [2800, 25], count: 16 };
  const { wavefields } = await solver.solve({ sources, wavefields: true });
  console.log(`Wavefields [source, x, z] of shape [${wavefields[0].shape.join(", ")}]`);
} finally {
  await solver.dispose();
}
