import type { Host } from "../../src/kernels/host.js";
import { runDiffraction } from "../../test/support/diffraction.js";
import {
  type Case,
  cellFile,
  foamAndRod,
  foamFile,
  publishedPhantom,
} from "../diffraction-cases.js";
import { simulatedCell, smallBead, smallPhantom } from "../diffraction-cases.js";
import type { Paper, Row, Table } from "./table.js";

type Build = (host: Host) => Case | Promise<Case>;

/** One reconstruction fills both columns. */
function row(
  label: string,
  unknowns: number,
  published: (number | null)[],
  build: Build,
  keys: object = {},
): Row {
  let summary: Promise<Record<string, number>> | undefined;
  const measure = async (host: Host): Promise<Record<string, number>> => {
    const job = await build(host);
    const { forward, solver, ...inversion }: Case["inversion"] = { ...job.inversion, ...keys };
    return (await runDiffraction({ ...job, forward, solver, inversion }, host)).results.summary;
  };
  return {
    label,
    published,
    size: () => ({ unknowns, bytes: 2e9 }),
    run: async (column, host) => ({
      value: (await (summary ??= measure(host)))[column === 0 ? "snrDb" : "contrastSnrDb"],
    }),
  };
}

const table = (name: string, title: string, rows: Row[], needs?: string): Table => ({
  ...{ name, title, rows, needs },
  corner: "Case",
  columns: ["SNR on n, dB", "SNR on the contrast, dB"],
  decimals: 2,
});

const NONE = [null, null];
const EMPTY = { iterations: 0, start: "background" };

export const diffraction: Paper = {
  method: "Diffraction tomography",
  citation: `E. Soubies, T.-A. Pham and M. Unser, "Efficient inversion of multiple-scattering model for optical
diffraction tomography". U. S. Kamilov and others, "Optical tomographic image reconstruction based on
beam propagation and sparse regularization".`,
  setting: `SNR is 20 log₁₀(‖truth‖/‖error‖). On n it counts the background as signal, so it is also given on
the contrast n²/n_b² − 1, where an empty image scores 0. Settings are the defaults unless stated.

- **Shepp–Logan** fills a box of 16.5 wavelengths in water at contrast 0.2, with 31 plane waves
  within ±60° and 200 iterations. The tolerance is 10⁻³. Our data come
  from 512² nodes and are sampled at the detectors; the paper's come from 1024² and are averaged. An
  empty image scores 32.9 dB on n. The finer grids fall short of the paper, and were not tuned: the
  SNR is still rising when the iterations end, at 128² by 2 dB over the last 60.
- **The bead** is 2.5 µm of index 1.548 in 1.518 on 64 × 64 × 32 nodes, in a Gaussian beam of 2.5 µm
  at 61 angles within ±22.5°. It takes 50 iterations from the background with \`totalVariation\`
  3·10⁻³, on data of the same model. **The small phantom** is 4 wavelengths on 48² nodes, with 16
  views all round, 64 receivers, batches of 4 and data from 96².
- **FoamDielExtTM** is the Institut Fresnel's (Geffrin, Sabouroux and Eyraud), on 64² nodes where the
  paper has 256². The truth is the nominal target, which itself leaves 13% of the data unexplained.
  The paper's box is 15 cm; a wider one holds more background, and so scores higher on n.
- **The cell** is P. Müller's, from ODTbrain, computed with MEEP. It is on 188² nodes, with 40
  iterations. Its files put the focus 0.5 wavelengths beyond the centre. Its steep waves lag those
  of the true cell as if the focus were at 1.2, probably through the dispersion of its grid, so both
  are shown. The true cell leaves 8% of these data unexplained, under either nonlinear model.`,
  tables: [
    table("shepp-logan", "Shepp–Logan between two detector lines", [
      ...[
        [128, 43.96],
        [192, 45.44],
        [256, 46.96],
      ].map(([n, published]) =>
        row(`${n}²`, n * n, [published, null], (host) => publishedPhantom(n, host), {
          solver: { tolerance: 1e-3 },
        }),
      ),
    ]),
    table("small-objects", "Small simulated objects", [
      row("Bead, beam propagation", 64 * 64 * 32, NONE, smallBead, {
        iterations: 50,
        totalVariation: 3e-3,
      }),
      row("Phantom, empty image", 48 * 48, NONE, smallPhantom, EMPTY),
      row("Phantom, fista", 48 * 48, NONE, smallPhantom),
      row("Phantom, quasi-newton", 48 * 48, NONE, smallPhantom, { method: "quasi-newton" }),
    ]),
    table(
      "fresnel",
      "FoamDielExtTM, measured",
      [
        row("Empty image, 16 cm", 64 * 64, NONE, () => foamAndRod(64, 0.16), EMPTY),
        row("3 GHz, 16 cm", 64 * 64, NONE, () => foamAndRod(64, 0.16)),
        row("3 GHz, 15 cm", 64 * 64, [25.13, null], () => foamAndRod(64, 0.15)),
        row("2 to 6 GHz, 15 cm", 64 * 64, [25.13, null], () =>
          foamAndRod(64, 0.15, [2, 3, 4, 5, 6]),
        ),
      ],
      foamFile,
    ),
    table(
      "fdtd-cell",
      "A cell simulated in the time domain",
      [0.5, 1.2].flatMap((focus) =>
        [
          ...(focus === 0.5 ? ["straight-ray", "born"] : []),
          "rytov",
          "beam-propagation",
          "lippmann-schwinger",
        ].map((forward) =>
          row(`${forward}, focus ${focus}`, 188 * 188, NONE, () => simulatedCell(2, focus), {
            forward,
            iterations: 40,
          }),
        ),
      ),
      cellFile,
    ),
  ],
};
