import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../src/core/errors.js";
import { writeNpy } from "../../src/formats/npy.js";
import { readArray } from "../../src/formats/read.js";
import { loadSurvey } from "../../src/jobs/load-survey.js";
import { scratch } from "../support/files.js";
import { solveProblem } from "../support/solve.js";

const { folder, path, write, job } = scratch();
const grid = { shape: [501, 101], spacing: [10, 10], origin: [0, 0] };
const survey = (sections) =>
  loadSurvey({ sources: [[0, 0]], receivers: [[0, 0]], ...sections }, grid, {
    folder,
    warnings: [],
  });
const table = async (content, keys = {}) => [
  ...(await survey({ receivers: { file: write("t.csv", content), ...keys } })).receivers.points,
];

describe("a table of points", () => {
  test.each([
    "100.5 10\n1200 20",
    "  100.5\t\t10\n 1200 \t20\n",
    "Z,X\r10,100.5\r20,1200\r",
    "# z x\n10 100.5\n20 1200 # last\n",
    "Line 12, 2024\n\nStation;Depth (m);X (km)\n;;\nA1;10;0,1005\nA2;20;1,2\n",
    "Line,12\nx,z\n100.5,10\n1200,20",
    'sep=,\nname,x,z,note\n"Smith, J","100,5",10,\nB,1200,20,"moved, twice"\n',
    'x,z\n100.5,10\n"1,200",20',
    "x;z\n100,5;10\n1.200,0;20",
    "x z\nkm m\n0.1005 10\n1.2 20",
    "x [m]  elevation [m]\n1.005D+02 −10\n1200 -20",
    "Receiver X\tReceiver Y\tReceiver Z\n100.5\t7\t10\n1200\t7\t20",
    ",x,z\n0,100.5,10\n1,1200,20",
    '"z" "x"\n"1" 10 100.5\n"2" 20 1200',
    "100,5 10\n1200 20",
    Buffer.from("Höhenprofil\nx;z\n100,5;10\n1200;20", "latin1"),
  ])("%j is read", async (content) => {
    expect((await table(content)).map((value) => Number(value.toFixed(6)))).toEqual([
      100.5, 10, 1200, 20,
    ]);
  });

  test.each([
    ["1,200;10\n1,300;20", /line 1: "1,200" may have.*set decimal/],
    ["1.200;10\n1.300;20", /set decimal/],
    ["1,100,10\n2,200,20", /3 columns.*set columns/],
    ["1O0,10\n200,20\n300,30", /line 1: "1O0" is not a number/],
    ["x,z\n100,\n200,20\n300,30", /line 2: column 2 is empty/],
    ["x,z\nNA,NA\n200,20\n300,30", /line 2: "NA" is not a number/],
    ["x,z\n100,10\n200,5,20\n300,30", /line 3: it has 3 columns/],
    ["x,z\n100,5,10\n200,5,20", /set columns|3 columns/],
    ["x,z\n100,10\nNaN,20", /line 3: its x is NaN/],
    ["x,y,z\n1,2,3\n4,5,6", /y varies/],
    ["depth,offset\n10,100", /set columns/],
    ["x (mi),z\n1,2", /"mi" is not a known unit/],
    ["name,x,z\nA,1,2\nB,3,4\nTotal,4,6", /line 4: this looks like a summary/],
    ["x,z\n", /no rows of numbers/],
  ])("%j is refused, naming the cause", (content, message) =>
    expect(table(content)).rejects.toThrow(message),
  );

  test("decimal, columns, units and depth settle what the file does not", async () => {
    expect(await table("1,200;10", { decimal: "comma" })).toEqual([1.2, 10]);
    expect(await table("1,200;10", { decimal: "point" })).toEqual([1200, 10]);
    expect(await table("7,0.5,2", { columns: ["skip", "z", "x"], units: "km" })).toEqual([
      2000, 500,
    ]);
    expect(await table("100\n200", { columns: ["x"], depth: 5 })).toEqual([100, 5, 200, 5]);
  });

  const dialect = fc.record({
    marks: fc.constantFrom(
      [",", "."],
      [", ", "."],
      [";", "."],
      [";", ","],
      ["\t", "."],
      ["\t", ","],
      ["  ", "."],
      [" ", ","],
    ),
    end: fc.constantFrom("\n", "\r\n", "\r", "\n\n"),
    title: fc.constantFrom("", "Survey of line 7 in 2024", "# made by hand"),
    encoding: fc.constantFrom("utf8", "utf16le"),
    mark: fc.constantFrom("", "\ufeff"),
  });
  const rows = fc.array(
    fc.tuple(fc.nat(500_000), fc.nat(100_000)).map((pair) => pair.map((n) => n / 100)),
    { minLength: 2, maxLength: 8 },
  );
  function save(lines, { marks: [delimiter, decimal], end, title, encoding, mark }) {
    const body = lines.map((cells) =>
      cells.map((cell) => (cell.toFixed?.(2) ?? cell).replace(".", decimal)).join(delimiter),
    );
    return Buffer.from(mark + [title, ...body].join(end), encoding);
  }

  test("any dialect gives back the points, and the matrix", () =>
    fc.assert(
      fc.asyncProperty(
        rows,
        dialect,
        fc.constantFrom([], [["x", "z"]], [["Depth", "X"]]),
        async (points, style, header) => {
          const ordered =
            header[0]?.[0] === "Depth" ? points.map((point) => point.toReversed()) : points;
          expect(await table(save([...header, ...ordered], style))).toEqual(points.flat());
          expect([...(await readArray(write("m.dat", save(points, style)))).values]).toEqual(
            points.flat(),
          );
        },
      ),
      { seed: 4, numRuns: 150 },
    ));

  test("any text gives points or an InputError", () =>
    fc.assert(
      fc.asyncProperty(
        fc.string({
          unit: fc.constantFrom(...'xz12 ,;.\t\n\n"#-e', "shot"),
          maxLength: 40,
          size: "max",
        }),
        (text) =>
          table(text)
            .then(
              (points) => expect(points.every(Number.isFinite)).toBe(true),
              (error) => expect(error).toBeInstanceOf(InputError),
            )
            .then(() => true),
      ),
      { seed: 5, numRuns: 300 },
    ));
});

test("a matrix may have pandas' labels, but not a hole", async () => {
  expect([...(await readArray(write("m.csv", ",0,1\n0,5,6\n1,7,8"))).values]).toEqual([5, 6, 7, 8]);
  await expect(readArray(write("m.csv", ",2,3\n4,5,6\n6,7,8"))).rejects.toThrow(
    /line 1: column 1 is empty/,
  );
});

describe("receivers that move", () => {
  const sources = [
    [100, 5],
    [200, 5],
  ];

  test("follow the source horizontally, and share the points that they have in common", async () => {
    const { receivers } = await survey({
      sources,
      receivers: { from: [100, 8], to: [200, 8], count: 2, moving: true },
    });
    expect([...receivers.points]).toEqual([200, 8, 300, 8, 400, 8]);
    expect(receivers.moving).toEqual({ channels: 2, index: Int32Array.of(0, 1, 1, 2) });
  });

  test("may leave the model only when told to", async () => {
    const receivers = { points: [[-150, 8]], moving: true };
    await expect(survey({ sources, receivers })).rejects.toThrow(
      /channel 0 of shot 0 at \[-50, 8\].*outside: skip/,
    );
    expect([
      ...(await survey({ sources, receivers: { ...receivers, outside: "skip" } })).receivers.moving
        .index,
    ]).toEqual([-1, 0]);
  });

  test("are matched to the sources by a shot column", async () => {
    write("s.csv", "shot,x,z\n12,100,5\n11,200,5");
    write("r.csv", "Shot No,x,z\n11,1,1\n12,2,2\n12,3,3");
    const { receivers } = await survey({ sources: "s.csv", receivers: "r.csv" });
    expect([[...receivers.points], [...receivers.moving.index]]).toEqual([
      [2, 2, 3, 3, 1, 1],
      [0, 1, 2, -1],
    ]);
    await expect(
      survey({ sources: "s.csv", receivers: write("x.csv", "shot,x,z\n13,1,1") }),
    ).rejects.toThrow(/shot 13 is not among/);
  });

  test("come from one table of traces", async () => {
    write("traces.txt", "sx sz gx gz\n100 5 110 8\n100 5 120 8\n200 5 210 8");
    const { sources, receivers } = await survey({ sources: "traces.txt", receivers: "traces.txt" });
    expect([[...sources.points], [...receivers.moving.index]]).toEqual([
      [100, 5, 200, 5],
      [0, 1, 2, -1],
    ]);
  });
});

describe("sources beyond points", () => {
  // The absorbing layers are chosen for the survey, so every case borrows those of one job.
  async function solved(sources) {
    const sections = { grid: "model", solver: { tolerance: 1e-10 }, receivers: [[900, 400]] };
    const { survey } = (await job({ ...sections, sources })).problem;
    return (await solveProblem({ ...(await job(sections)).problem, survey })).data;
  }

  test("simultaneous sources with complex amplitudes give the weighted sum, from a list, a table or a field", async () => {
    const points = [
      [100, 100],
      [500, 50],
      [300, 200],
    ];
    const [aRe, aIm, bRe, bIm, cRe, cIm] = await solved(points);
    const expected = [2 * aRe - cIm, 2 * aIm + cRe, -bRe, -bIm];
    // A unit point source is 1/h² at one node.
    const values = new Float64Array(2 * 2 * 101 * 51);
    const at = (shot, x, z) => 2 * ((shot * 51 + z) * 101 + x);
    [values[at(0, 10, 10)], values[at(0, 30, 20) + 1], values[at(1, 50, 5)]] = [0.02, 0.01, -0.01];
    await writeNpy(path("fields.npy"), { shape: [2, 51, 101], values, complex: true });
    for (const sources of [
      { points, amplitudes: [2, -1, [0, 1]], shots: [7, 3, 7] },
      write(
        "fired.csv",
        "shot,x,z,amplitude,phase (deg)\n7,100,100,2,0\n3,500,50,1,180\n7,300,200,1,90",
      ),
      { fields: "fields.npy" },
    ])
      (await solved(sources)).forEach((value, i) => expect(value).toBeCloseTo(expected[i], 7));
  });

  test("mismatched lists and fields are refused", async () => {
    await expect(survey({ sources: { points: [[0, 0]], amplitudes: [1, 2] } })).rejects.toThrow(
      /amplitudes has 2 entries for 1 points/,
    );
    await expect(survey({ sources: { fields: { value: new Float32Array(7) } } })).rejects.toThrow(
      /sources.fields: .*not whole fields/,
    );
  });
});
