import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../../src/core/errors.js";
import { permute } from "../../../src/formats/array.js";
import { writeNpy } from "../../../src/formats/npy.js";
import { randomVector } from "../../../src/inverse/checks.js";
import { unwrap } from "../../../src/inverse/diffraction/unwrap.js";
import { largest, norm, plus } from "../../../src/inverse/vectors.js";
import { over, times } from "../../../src/linalg/complex.js";
import { hankel0 } from "../../../src/core/bessel.js";
import { foamAndRod } from "../../../bench/diffraction-cases.js";
import { circle, loadDiffraction, simulated } from "../../support/diffraction.js";
import { describeWithPython, scratch } from "../../support/files.js";
import { describeWithSharedData, shared } from "../../support/shared.js";

const { folder, path, write, python } = scratch();
const load = (keys) => loadDiffraction(keys, folder);
const scatteredOf = async (keys) => (await load(keys)).identity.observed.scattered;
const gap = (a, b) => largest(plus(a, -1, b).map((value) => value || 0));
const refusal = async (keys) => {
  const error = await load(keys).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  return error.message;
};

test("unwrapping restores any smooth hill, around missing pixels", () => {
  const hill = fc.record({
    height: fc.integer({ min: -25, max: 25 }),
    width: fc.constantFrom(1, 31),
  });
  fc.assert(
    fc.property(hill, ({ height, width }) => {
      const exact = new Float32Array(40 * width).map((_, i) => {
        const [x, y] = [Math.floor(i / width) - 20, (i % width) - (width >> 1)];
        return width > 1 && i % 97 === 50 ? NaN : height * Math.exp(-(x * x + y * y) / 70);
      });
      const phase = exact.map((angle) => Math.atan2(Math.sin(angle), Math.cos(angle)));
      unwrap(phase, width);
      expect(gap(phase, exact)).toBeLessThan(1e-4);
    }),
    { seed: 1, numRuns: 25 },
  );
});

describe("an Institut Fresnel file", () => {
  /** The 2001 chamber at 2 GHz, where the scattered field is 0.1i of the incident one. */
  const directTo = (view, place) => {
    const [from, to] = [circle(36, 0.72)[view], circle(72, 0.76)[place]];
    const [j, y] = hankel0(((4e9 * Math.PI) / 299792458) * norm(plus(from, -1, to)));
    return [-y / 4, j / 4];
  };
  const rows = Array.from({ length: 36 * 49 }, (_, row) => {
    const view = Math.floor(row / 49);
    const place = (2 * view + 12 + (row % 49)) % 72;
    const incident = times(directTo(view, place), [1 + view, 2]);
    const fields = [times(incident, [1, 0.1]), incident].flatMap(([re, im]) => [re, -im]);
    return [view + 1, place + 1, 2, ...fields.map((value) => value.toExponential(7))].join("  ");
  });
  const header = (polarisation) => `# Institut Fresnel\n# Polarization : ${polarisation}\n`;

  test.each([
    ["bare.txt", rows.join("\r\n")],
    ["headed.exp", header("TM (E //)") + rows.join("\n")],
  ])("%s is calibrated to unit line sources", async (name, text) => {
    const scattered = await scatteredOf({ observed: write(name, text) });
    const at = 2 * (5 * 72 + 30);
    expect(gap(over(scattered.subarray(at, at + 2), directTo(5, 30)), [0, 0.1])).toBeLessThan(1e-6);
    expect(scattered[2 * (5 * 72 + 10)]).toBeNaN();
  });

  test.each([
    ["a.exp", header("TE (H //)") + rows.join("\n"), /header says TE.*another equation/],
    ["rectTE_8f.txt", rows.join("\n"), /name says TE/],
    ["short.exp", rows.slice(0, -3).join("\n"), /cut short/],
    ["few.exp", rows.slice(0, 490).join("\n"), /10 views.*cut short/],
    ["twice.exp", [...rows, rows[0]].join("\n"), /line 1765: it repeats the measurement of line 1/],
    ["six.exp", rows.with(7, "1 20 2 0 0 0").join("\n"), /line 8: it has 6 columns/],
  ])("%s is refused", async (name, text, cause) => {
    expect(await refusal({ observed: write(name, text) })).toMatch(cause);
  });

  test("names its frequencies when another is asked for", async () => {
    const keys = { observed: write("one.exp", rows.join("\n")), frequencies: [3] };
    expect(await refusal(keys)).toMatch(/nothing at 3 Hz. It holds 2e9/);
  });
});

describeWithSharedData("the published Fresnel files", () => {
  test("the nominal target leaves 13% of FoamDielExtTM, with or without its header", async () => {
    const { model, frequencies, observed, inversion } = foamAndRod(64, 0.16);
    const measured = await scatteredOf({ observed, frequencies });
    const survey = { model, frequencies, sources: circle(8, 1.67) };
    const receivers = circle(360, 1.67);
    const { values } = await simulated({ ...survey, receivers }, inversion.trueModel);
    const known = (data) => data.filter((_, i) => !Number.isNaN(measured[i]));
    expect(known(values)).toHaveLength(2 * 8 * 241);
    expect(norm(known(plus(values, -1, measured))) / norm(known(measured))).toBeCloseTo(0.13, 1);
    const text = readFileSync(shared("data/fresnel/FoamDielExtTM.exp"), "utf8");
    const bare = write("foam.txt", text.replace(/^#.*\n/gm, ""));
    expect(await scatteredOf({ observed: bare, frequencies })).toEqual(measured);
  });
});

describe("a stack of images", () => {
  const shape = [3, 4, 5];
  const amplitude = randomVector(60, 1, 0.2).map((value) => 1 + value);
  const phase = randomVector(60, 2, 2);
  const field = new Float64Array(120).map(
    (_, i) => amplitude[i >> 1] * (i & 1 ? Math.sin : Math.cos)(phase[i >> 1]),
  );
  const part = (offset) => ({ shape, values: phase.map((_, i) => field[2 * i + offset]) });
  const job = (observed, camera = {}, rest = {}) => ({
    wavelength: 0.5,
    observed,
    camera: { pixel: 0.1, rotation: [0, 60, 120], ...camera },
    ...rest,
  });
  const whole = { shape, values: field };
  const expected = permute({ ...whole, complex: true }, [0, 2, 1]).values.map(
    (v, i) => v - 1 + (i & 1),
  );

  test("reads the same in every form", async () => {
    await writeNpy(path("field.npy"), { ...whole, complex: true });
    const empty = { shape: [4, 5], values: new Float64Array(40).map((_, i) => (i & 1 ? 30 : 0)) };
    const lit = field.map((_, i) => (i & 1 ? 30 : -30) * field[i ^ 1]);
    const forms = [
      "field.npy",
      { real: part(0), imaginary: part(1) },
      { amplitude: { shape, values: amplitude }, phase: { shape, values: phase } },
      { shape, values: lit, reference: empty },
      { shape, values: field.map((value, i) => (i & 1 ? -value : value)), conjugate: true },
      {
        shape: [4, 5, 3],
        values: permute({ ...whole, complex: true }, [1, 2, 0]).values,
        axes: "yxv",
      },
    ];
    for (const observed of forms)
      expect(gap(await scatteredOf(job(observed)), expected)).toBeLessThan(1e-6);
  });

  test("in 2D may be text, with a file of angles", async () => {
    write("phase.csv", "0,0.5,0\n0,1,0\n");
    write("angles.txt", "# radians\n0\n1.5\n");
    const rotation = { file: "angles.txt", units: "radians" };
    const { identity, resolved } = await load(job({ phase: "phase.csv" }, { rotation }));
    expect(identity.observed.scattered[9]).toBeCloseTo(Math.sin(1), 6);
    expect(identity["model, frequencies or geometry"][0].instrument.rotations).toEqual([0, 1.5]);
    expect(resolved.model).toMatchObject({ shape: [3, 3], origin: [-0.1, -0.1] });
    expect(await refusal(job({ phase: "phase.csv" }, { rotation: "angles.txt" }))).toMatch(
      /set units/,
    );
  });

  describeWithPython("written by other programs", () => {
    test("may be HDF5 or TIFF", async () => {
      python(`import h5py, tifffile
phase = np.array(${JSON.stringify([...phase])}, "f4").reshape(3, 4, 5)
with h5py.File("stack.h5", "w") as file:
    file["amplitude"] = np.array(${JSON.stringify([...amplitude])}).reshape(3, 4, 5)
    file["other"] = phase
tifffile.imwrite("phase.tif", phase, photometric="minisblack")`);
      const observed = {
        amplitude: { file: "stack.h5", variable: "amplitude" },
        phase: "phase.tif",
      };
      expect(gap(await scatteredOf(job(observed)), expected)).toBeLessThan(1e-6);
    });
  });

  const points = { wavelength: 1, model: { shape: [8, 8], spacing: 0.1 }, simulate: { index: 1 } };
  const survey = { ...points, sources: [[2, 0]], receivers: [[0, 2]] };
  test.each([
    [
      job(whole, { rotation: [0, 60, 120, 180] }),
      /3 views, but camera has 4 angles; check observed.axes/,
    ],
    [job(whole, { rotation: undefined }), /give rotation, illumination or both/],
    [job(whole, { illumination: [0, 20, 50], aperture: 0.5 }), /view 2 misses the objective/],
    [job({ shape, values: field.map((value) => 900 * value) }), /typical amplitude.*reference/],
    [job({ real: part(0), phase: part(1) }), /got real and phase/],
    [job(whole, {}, { wavelength: undefined }), /wavelength: missing/],
    [job(whole, {}, { wavelength: 500e-9 }), /Check the units/],
    [job(whole, {}, { model: { spacing: 1e-4 } }), /more than the limit/],
    [
      job(whole, {}, { model: { shape: [5, 5] } }),
      /model.shape has 2 entries, but the problem is 3D/,
    ],
    [job(whole, {}, { inversion: { bounds: [1.3, 1.4] } }), /include model.backgroundIndex/],
    [job(whole, {}, { solver: { method: "direct" } }), /only to forward: helmholtz/],
    [job(whole, { pixel: 0.2 }, { forward: "lippmann-schwinger" }), /2.5 points per wavelength/],
    [{ ...survey, forward: "beam-propagation" }, /to a camera/],
    [{ ...survey, receivers: [[0.2, 0.3]] }, /receivers: point 0 .* outside the model/],
    [{ ...survey, simulate: { index: new Float64Array(64) } }, /not its difference/],
    [{ ...survey, simulate: undefined }, /either this, to invert, or simulate/],
    [{ ...survey, simulate: undefined, observed: whole }, /3 × 4 × 5, but .* are 1 × 1 × 1/],
  ])("a bad job is refused (case %#)", async (keys, cause) => {
    expect(await refusal(keys)).toMatch(cause);
  });
});
