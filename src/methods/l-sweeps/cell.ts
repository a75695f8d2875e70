import { createHash } from "node:crypto";
import { relativeTo } from "../../core/box.js";
import { assemble } from "../../equations/helmholtz/assembly.js";
import type { Stretch } from "../../equations/helmholtz/stretch.js";
import { type Host, withScope } from "../../kernels/host.js";
import { SharedValues } from "../../kernels/sharing.js";
import { cropStencil } from "../../linalg/stencil-products.js";
import type { StencilMatrix } from "../../linalg/stencil.js";
import { type BoxFactors, factorBox } from "../../multifrontal/factor.js";
import type { Frame, Place } from "../frame.js";
import { Bands, outlineOf } from "./bands.js";
import { cellBox, cellStretch, type Step, stepsOf } from "./checkerboard.js";

/** What cells with the same medium, pads and outline have in common. */
interface Factored {
  readonly factors: BoxFactors;
  readonly bands: Bands;
  /** The matrix on the bands, and on the frame. */
  readonly entries: Float64Array;
  readonly matrix: StencilMatrix;
}

export interface Cell extends Factored {
  readonly frame: Frame;
  readonly steps: readonly Step[];
}

const sharedFactors = new SharedValues<Factored>();
const sharedBands = new SharedValues<Bands>();

/** Covers everything that the matrix is assembled from, except where the cell lies. */
function fingerprint({ system, medium, owned }: Place, stretch: Stretch): string {
  const hash = createHash("sha256");
  hash.update(JSON.stringify([system.discretisation, relativeTo(medium.box, owned)]));
  for (const values of [...Object.values(medium), ...stretch])
    if (values instanceof Float64Array) hash.update(`${values.length}`).update(values);
  return hash.digest("hex");
}

export async function prepareCell(host: Host, place: Place): Promise<Cell> {
  const { system, owned, medium } = place;
  const { discretisation, decomposition } = system;
  const { precision } = decomposition;
  const [outline, stretch] = [outlineOf(place), cellStretch(system, owned)];
  const kind = JSON.stringify([outline, precision, discretisation.stencil, host.threads]);

  const factor = (home: Host): Promise<Factored> =>
    withScope(home, async (scoped) => {
      const local = await assemble(scoped, discretisation, medium, cellBox(system, owned), stretch);
      const matrix = await cropStencil(home, local, outline.frame);
      const factors = await factorBox(home, local, precision);
      const bands = await sharedBands.use(
        home,
        kind,
        async ({ heap }) => new Bands(heap, outline, factors.tree, local.pattern),
      );
      return { factors, bands, matrix, entries: bands.entriesOf(home.heap, local) };
    });
  const factored = await sharedFactors.use(host, kind + fingerprint(place, stretch), factor);
  const frame = { ...place, matrix: factored.matrix };
  return { ...factored, frame, steps: stepsOf(decomposition, place.subdomain) };
}
