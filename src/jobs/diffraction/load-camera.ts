// Stacks of images from a microscope, with a rotating sample, a scanned illumination or both.
import { type Shape, volume } from "../../core/box.js";
import { InputError } from "../../core/errors.js";
import { formatNumber, formatShape, permute, sameShape } from "../../formats/array.js";
import type { Camera } from "../../inverse/diffraction/experiment.js";
import { isUnwrapped } from "../../inverse/diffraction/unwrap.js";
import { over } from "../../linalg/complex.js";
import type { Context } from "../context.js";
import { within } from "../validate.js";
import { type Acquisition, requireFrequencies } from "./acquisition.js";
import { loadAngles } from "./angles.js";
import { type Field, keysOf, readField, settle } from "./fields.js";
import { centred, gridOf } from "./grid.js";
import type { CameraSpec, DiffractionSpec, FieldKeys, ObservedKeys } from "./schema.js";

/** The sine of the steepest wave, by default and at most. Sources radiate without bound at 1. */
const APERTURE = { usual: 0.95, most: 0.99 };

/** As [view, x] or [view, x, y]. A field without the axis v is one view. */
function inOrder({ shape, values, phase }: Field, axes: string): Field {
  const stored = shape.length < axes.length ? shape.toSpliced(axes.indexOf("v"), 0, 1) : shape;
  if (stored.length !== axes.length || shape.length > axes.length)
    throw new InputError(`its shape is ${formatShape(shape)}, which does not fit the axes ${axes}`);
  const order = [..."vxy".slice(0, axes.length)].map((name) => axes.indexOf(name));
  const turned = permute({ shape: stored, values, complex: true }, order);
  return {
    shape: turned.shape,
    values: turned.values as Float32Array,
    phase: phase && (permute({ shape: stored, values: phase }, order).values as Float32Array),
  };
}

/** u/u_in */
async function loadStack(keys: ObservedKeys, context: Context): Promise<Field> {
  const read = await readField(keys, context);
  const axes = keys.axes ?? (read.shape.length > 2 ? "vyx" : "vx");
  let field = inOrder(read, axes);
  if (keys.reference) {
    const { shape, values, phase } = field;
    const empty = await within("reference", async () => {
      const given = inOrder(await readField(keysOf<FieldKeys>(keys.reference!), context), axes);
      if (sameShape(given.shape, shape) || sameShape(given.shape, shape.with(0, 1))) return given;
      throw new InputError("it has to be one image of the data's size, or one for each view");
    });
    for (let i = 0, j = 0; i < values.length; i += 2, j = i % empty.values.length)
      values.set(over([values[i], values[i + 1]], [empty.values[j], empty.values[j + 1]]), i);
    // Whole turns mean something only if neither phase is wrapped.
    const kept = [phase, empty.phase].every((own) => own && isUnwrapped(own));
    field = {
      shape,
      values,
      phase: kept
        ? phase!.map((angle, i) => angle - empty.phase![i % empty.phase!.length])
        : undefined,
    };
  }
  settle(field, keys.conjugate);
  const sizes = Array.from(
    { length: 999 },
    (_, i) => 2 * Math.floor(((i * 0.618034) % 1) * volume(field.shape)),
  )
    .map((at) => Math.hypot(field.values[at], field.values[at + 1]))
    .filter((size) => !Number.isNaN(size))
    .sort((a, b) => a - b);
  const median = sizes[sizes.length >> 1];
  if (!(median > 0.5 && median < 2))
    throw new InputError(
      `its typical amplitude is ${formatNumber(median)}, where a field relative to the illumination has 1. ` +
        "Give the whole field, and the one without the sample as reference",
    );
  return field;
}

async function viewsOf(
  camera: CameraSpec,
  solid: boolean,
  context: Context,
): Promise<Pick<Camera, "rotations" | "tilts">> {
  const { rotation, illumination } = camera;
  if (!rotation && !illumination)
    throw new InputError("camera: give rotation, illumination or both");
  const turns = rotation
    ? await within("camera.rotation", () => loadAngles(rotation, 1, 7, context))
    : [[0]];
  const leans = illumination
    ? await within("camera.illumination", () =>
        loadAngles(illumination, solid ? 2 : 1, Math.PI / 2, context),
      )
    : [[0]];
  const count = Math.max(turns.length, leans.length);
  if (![turns, leans].every(({ length }) => length === 1 || length === count))
    throw new InputError(
      `camera: rotation has ${turns.length} angles, but illumination has ${leans.length}`,
    );
  const views = Array.from({ length: count }, (_, view) => view);
  return {
    rotations: views.map((view) => turns[view % turns.length][0]),
    tilts: views.map((view) => {
      const [x, y = 0] = leans[view % leans.length];
      // Past a right angle the sine falls again, so such light is marked as beyond any aperture.
      return Math.max(Math.abs(x), Math.abs(y)) < Math.PI / 2 ? [Math.sin(x), Math.sin(y)] : [1, 0];
    }),
  };
}

function apertureOf(camera: CameraSpec, tilts: Camera["tilts"], background: number): number {
  const aperture = camera.aperture
    ? Math.min(APERTURE.most, camera.aperture / background)
    : APERTURE.usual;
  const dark = tilts.findIndex((tilt) => Math.hypot(...tilt) >= aperture);
  if (dark < 0) return aperture;
  throw new InputError(
    `camera.illumination: the light of view ${dark} misses the objective, which collects up to ` +
      `${formatNumber((Math.asin(aperture) * 180) / Math.PI)} degrees. Check camera.aperture and the units`,
  );
}

export async function loadCamera(
  spec: DiffractionSpec,
  camera: CameraSpec,
  context: Context,
): Promise<Acquisition> {
  const frequenciesHz = requireFrequencies(spec);
  if (frequenciesHz.length > 1) throw new InputError("wavelength: a camera's stack has only one");
  const { observed, model } = spec;
  const stack =
    observed &&
    (await within("observed", () => loadStack(keysOf<ObservedKeys>(observed), context)));
  const shape: Shape | undefined = stack ? stack.shape.slice(1) : camera.shape;
  if (!shape)
    throw new InputError("camera.shape: missing; a simulation needs [nx] or [nx, ny] pixels");
  if (camera.shape && !sameShape(camera.shape, shape))
    throw new InputError(`camera.shape: the images have ${formatShape(shape)} pixels`);
  if (camera.centre && camera.centre.length !== shape.length)
    throw new InputError(`camera.centre: give ${shape.length > 1 ? "[x, y]" : "[x]"}`);
  const { rotations, tilts } = await viewsOf(camera, shape.length > 1, context);
  if (stack && stack.shape[0] !== rotations.length)
    throw new InputError(
      `observed: it has ${stack.shape[0]} views, but camera has ${rotations.length} angles` +
        (shape.includes(rotations.length) ? "; check observed.axes" : ""),
    );

  const { pixel, focus, centre, beamWaist: waist } = camera;
  const extent = [...shape, shape[0]].map((n) => n * pixel);
  const pixels = centred(
    shape,
    shape.map(() => pixel),
    centre,
  );
  const aperture = apertureOf(camera, tilts, model.backgroundIndex);
  if (stack) for (let i = 0; i < stack.values.length; i += 2) stack.values[i] -= 1;
  return {
    grid: gridOf(model, { extent, spacing: pixel }),
    instrument: { kind: "camera", pixels, focus, aperture, rotations, tilts, waist },
    frequenciesHz,
    observed: stack ? { scattered: stack.values, phase: stack.phase } : undefined,
    dataShape: [rotations.length, ...shape.toReversed()],
  };
}
