import { expect, test } from "vitest";
import { rangeOf } from "../../src/formats/range.js";
import { readArray } from "../../src/formats/read.js";
import { describeWithPython, scratch } from "../support/files.js";
import { describeWithSharedData, shared } from "../support/shared.js";

const { python, job } = scratch();
const f3 = [[414, 75], -10239, 10827];
const westAfrica = "velocity/bp2004/vel_non_repro/BP_West_Africa";

// The shapes and ranges that the files' catalogue states.
const raw = {
  "velocity/marmousi2/vp_marmousi_bi": [[1601, 401], 1.028, 4.7],
  "velocity/marmousi/vp_true": [[767, 251], 1500, 5500.02],
  "velocity/marmousi2/marmousi_II_marine.vp": [[500, 174], 1500, 4766.6],
  "velocity/marmousi2/marmousi_II_marine.rho": [[500, 174], 1010, 2627],
  "velocity/marmousi2/marmousi_II_smooth2.vp": [[500, 174], 1500, 4152.93],
  "velocity/overthrust/overthrust_true.vp": [[800, 186], 2359.88, 6000],
  "velocity/overthrust/overthrust_start_smooth2.vp": [[800, 186], 2359.88, 5999.72],
};
const described = {
  "velocity/marmousi2/marm_20.dat": [[152, 550], 1.5, 4.7],
  "velocity/marmousi/true_vp.npy": [[173, 561], 1500, 5500],
  "velocity/bp2004/BP-model-true.mat": [[188, 68], 1486, 4510],
  "velocity/bp2004/BP-model-smooth.mat": [[188, 68], 1486, 4035.21, "vp"],
  "velocity/bp_gas/vp.rsf": [[996, 382], 1500, 4500],
  "velocity/bp_gas/vp_smooth.rsf": [[996, 382], 1499.8, 4500.09],
  "velocity/bp_gas/qmodel.rsf": [[996, 382], 50.0001, 200],
  [`${westAfrica}-trueVel.H`]: [[800, 180], 1.5, 4.5],
  [`${westAfrica}-initVel1.H`]: [[800, 180], 1.50075, 4.38135],
  ...Object.fromEntries(
    "f3 f3-lsb Format1msb Format2msb Format5msb Format5lsb Format6msb"
      .split(" ")
      .map((name) => [`segy/${name}.sgy`, f3]),
  ),
  "segy/Format8msb.sgy": [[414, 75], -128, 127],
  "segy/Format11msb.sgy": [[414, 75], 0, 65535],
  "segy/small.sgy": [[25, 50], 1.2, 5.24049],
  "segy/small.su": [[25, 50], 1.2, 5.24049],
  "segy/multi-text.sgy": [[1, 1], 0, 0],
  "segy/shot-gather.sgy": [[61, 25], 2, 9],
  "arrays/testdouble_6.5.1_GLNX86.mat": [[1, 9], 0, 6.28319],
  "arrays/testmatrix_7.4_GLNX86.mat": [[3, 5], 0, 5],
  "arrays/testmatrix_6.1_SOL2.mat": [[3, 5], 0, 5],
  "arrays/test3dmatrix_7.4_GLNX86.mat": [[2, 3, 4], 1, 24],
  "arrays/testcomplex_7.4_GLNX86.mat": [[1, 9], -1, 1],
  "arrays/testmulti_7.4_GLNX86.mat": [[1, 9], 0, 6.28319, "theta"],
  "arrays/clean70SRibosome_vol_down8.npy": [[8, 8, 8], -0.000108422, 0.00027008],
};
const sample = (name) => shared(`data/${name}`);

describeWithSharedData("public sample files", () => {
  test.each(Object.entries({ ...raw, ...described }))(
    "%s has its catalogued shape and range",
    async (name, [shape, low, high, variable]) => {
      const array = await readArray(sample(name), { variable, shape: raw[name] && shape });
      const { min, max } = rangeOf(array.values);
      expect([array.shape, ...[min, max].map((value) => Number(value.toPrecision(6)))]).toEqual([
        shape,
        low,
        high,
      ]);
    },
  );

  test("headers alone give a model its grid, in metres", async () => {
    const gas = await job({
      model: {
        velocity: sample("velocity/bp_gas/vp.rsf"),
        q: sample("velocity/bp_gas/qmodel.rsf"),
      },
    });
    expect(gas.problem.model.grid).toEqual({
      shape: [996, 382],
      spacing: [10, 10],
      origin: [0, 0],
    });
    const salt = await job({
      model: { velocity: { file: sample(`${westAfrica}-trueVel.H`), units: "km/s" } },
    });
    expect(salt.problem.model.grid.spacing).toEqual([50, 50]);
    expect([...gas.warnings, ...salt.warnings]).toEqual([]);
  });

  test("a header whose spacing has no unit asks for model.spacing", async () => {
    const velocity = { file: sample(`${westAfrica}-initVel1.H`), units: "km/s" };
    await expect(job({ model: { velocity } })).rejects.toThrow(
      /model.spacing is needed.*0.05 has no unit/,
    );
  });

  test("Marmousi with its shape reversed, or its axes, earns a warning", async () => {
    const velocity = sample("velocity/marmousi2/marmousi_II_marine.vp");
    expect((await job({ model: { shape: [500, 174], spacing: 20, velocity } })).warnings).toEqual(
      [],
    );
    expect(
      (await job({ model: { shape: [174, 500], spacing: 20, velocity } })).warnings[0],
    ).toMatch(/scrambled/);
    const turned = { file: sample("velocity/marmousi/true_vp.npy"), axes: "xz" };
    expect((await job({ model: { spacing: 20, velocity: turned } })).warnings[0]).toMatch(
      /check axes/,
    );
  });

  test("F3 as float64, and wrapped into uint16, is the original", async () => {
    const [original, wide, wrapped] = await Promise.all(
      ["f3", "Format6msb", "Format11msb"].map((name) => readArray(sample(`segy/${name}.sgy`))),
    );
    expect(
      original.values.every(
        (value, at) => value === wide.values[at] && (value & 0xffff) === wrapped.values[at],
      ),
    ).toBe(true);
  });

  describeWithPython("beside segyio, SciPy and NumPy", () => {
    test("every value is equal", async () => {
      // segyio 1.8 does not know formats 6 and 11, which are compared with the original below.
      const names = Object.keys(described)
        .filter((name) => !/Format(6|11)/.test(name))
        .filter((name) => /\.(sgy|su|mat|npy|dat)$/.test(name));
      const theirs = python(`
import segyio, scipy.io
def read(path, variable):
    if path.endswith(".npy"): return np.load(path)
    if path.endswith(".dat"): return np.loadtxt(path, delimiter=",")
    if path.endswith(".mat"):
        return scipy.io.loadmat(path)[variable or ("vp" if "BP" in path else scipy.io.whosmat(path)[0][0])]
    opener = segyio.su.open if path.endswith(".su") else segyio.open
    return opener(path, ignore_geometry=True, endian="little" if "lsb" in path else "big").trace.raw[:]
flat = lambda a: (a.ravel().view(float) if np.iscomplexobj(a) else a.ravel()).tolist()
print(json.dumps([flat(read(*case)) for case in ${JSON.stringify(names.map((name) => [sample(name), described[name][3] ?? ""]))}]))`);
      for (const [at, name] of names.entries()) {
        const { values } = await readArray(sample(name), { variable: described[name][3] });
        const equal =
          values.length === theirs[at].length &&
          values.every((value, i) => value === theirs[at][i]);
        expect([name, equal]).toEqual([name, true]);
      }
    });
  });
});
