import { createCanvas, loadImage } from "@napi-rs/canvas";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fittedRange, shareAlong, ticksOf } from "../../src/report/axis.js";
import { renderPng } from "../../src/report/figure.js";
import { margin } from "../../src/report/plot.js";
import { middleSections, propertyPlots } from "../../src/report/sections.js";

/** Draws a panel, decodes the PNG, and reads colours at pixels counted from the axes' corner. */
async function rendered(panel) {
  const image = await loadImage(await renderPng([panel]));
  const pen = createCanvas(image.width, image.height).getContext("2d");
  pen.drawImage(image, 0, 0);
  return (x, y) => [...pen.getImageData(margin.left + x, margin.top + y, 1, 1).data.slice(0, 3)];
}

test("x runs right, depth runs down, NaN is grey, and a marker sits on its point", async () => {
  const grid = { shape: [2, 2], spacing: [3000, 3000], origin: [10_000, 500] };
  const places = [{ points: Float64Array.of(13_000, 500), marker: "star", colour: "#ff0000" }];
  const values = Float32Array.of(1, NaN, 1, 2);
  const [panel] = propertyPlots(grid, values, { title: "", label: "", places });
  const colourAt = await rendered(panel); // 440 pixels square
  expect(colourAt(110, 110)).toEqual([0x44, 0x01, 0x54]); // the ends of viridis
  expect(colourAt(330, 330)).toEqual([0xfd, 0xe7, 0x25]);
  expect(colourAt(110, 330)).toEqual([150, 150, 150]);
  expect(colourAt(330, 110)).toEqual([255, 0, 0]);
  expect(colourAt(458, 0), "the top of the colour bar").toEqual(colourAt(330, 330));
});

test("each section of a 3D array holds the plane that it names", () => {
  const grid = { shape: [5, 7, 9], spacing: [10, 10, 10], origin: [100, 0, 0] };
  const digits = (node) =>
    100 * Math.floor(node / 63) + 10 * (Math.floor(node / 9) % 7) + (node % 9);
  const sections = middleSections(
    grid,
    new Float32Array(315).map((_, node) => digits(node)),
  );
  const atColumn1Row5 = ({ values, start, steps }) => values[start + steps[0] + 5 * steps[1]];
  expect(sections.map(({ place, raster }) => [place, atColumn1Row5(raster)])).toEqual([
    ["y = 30 m", 135],
    ["x = 120 m", 215],
    ["z = 40 m", 154],
  ]);
});

test.each(["linear", "log", "count"])(
  "a fitted %s axis holds its values and its ticks",
  (scale) => {
    const size = fc.double({ min: -20, max: 20, noNaN: true }).map((power) => 10 ** power);
    const value = {
      linear: fc.oneof(
        size,
        size.map((x) => -x),
      ),
      log: size,
      count: fc.nat(5000),
    }[scale];
    const property = fc.property(fc.array(value, { maxLength: 4 }), (values) => {
      const axis = { label: "", scale, range: fittedRange([values, [NaN, Infinity]], scale) };
      const ticks = ticksOf(axis, 4);
      expect(ticks.length).toBeGreaterThan(0);
      expect(ticks.length).toBeLessThan(10);
      expect(new Set(ticks.map(({ text }) => text)).size).toBe(ticks.length);
      for (const shown of [...values, ...ticks.map((tick) => tick.value)])
        expect(Math.abs(shareAlong(axis, shown) - 0.5)).toBeLessThanOrEqual(0.5 + 1e-6);
      if (scale !== "log")
        for (const tick of ticks)
          expect(Math.abs(Number(tick.text.replaceAll("−", "-")) - tick.value)).toBeLessThanOrEqual(
            1e-11 * Math.abs(tick.value),
          );
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  },
);
