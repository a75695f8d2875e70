// The jobs that diffraction tomography is measured on. Simulated data come from a finer grid.
import { execFileSync } from "node:child_process";
import { bytesOf } from "../src/formats/bytes.js";
import { parseArray } from "../src/formats/read.js";
import type { Host } from "../src/kernels/host.js";
import { balls, circle, sampled, sheppLogan, simulated } from "../test/support/diffraction.js";
import { shared } from "../test/support/shared.js";

type Keys = Record<string, unknown>;
/** A job without its `problem`. */
export type Case = Keys & { model: Keys; inversion: Keys };

const square = (nodes: number, side: number, backgroundIndex = 1) => ({
  shape: [nodes, nodes],
  spacing: side / nodes,
  backgroundIndex,
});

/** The phantom in a box of 4 wavelengths on 48² nodes, lit and seen from all round. */
export async function smallPhantom(host?: Host): Promise<Case> {
  const survey = { wavelength: 1, sources: { planeWaves: circle(16) }, receivers: circle(64, 5) };
  const object = sheppLogan(4, 1, 0.2);
  const fine = { ...survey, model: square(96, 4) };
  const observed = await simulated(fine, sampled([96, 96], 4 / 96, object, 1), host);
  const inversion = { batch: 4, trueModel: sampled([48, 48], 4 / 48, object) };
  return { ...survey, model: square(48, 4), observed, inversion };
}

/** Soubies, Pham and Unser's phantom, between two lines of detectors. */
export async function publishedPhantom(nodes: number, host?: Host, fine = 512): Promise<Case> {
  const [wavelength, water] = [406e-9, 1.333];
  const side = 16.5 * wavelength;
  const angles = Array.from({ length: 31 }, (_, i) => ((4 * i - 60) * Math.PI) / 180);
  const line = Array.from({ length: 2 * nodes }, (_, i) => side * ((i + 0.5) / nodes - 1));
  const survey = {
    wavelength,
    sources: { planeWaves: angles.map((angle) => [Math.sin(angle), -Math.cos(angle)]) },
    receivers: [-side, side].flatMap((z) => line.map((x) => [x, z])),
  };
  const object = sheppLogan(side, water, 0.2);
  const index = sampled([fine, fine], side / fine, object, 2);
  const observed = await simulated({ ...survey, model: square(fine, side, water) }, index, host);
  const inversion = {
    iterations: 200,
    trueModel: sampled([nodes, nodes], side / nodes, object, 8),
  };
  return { ...survey, model: square(nodes, side, water), observed, inversion };
}

/** Kamilov and others' bead at a quarter of its size, in a Gaussian beam. */
export async function smallBead(host?: Host): Promise<Case> {
  const [h, oil] = [144e-9, 1.518];
  const illumination = { from: -22.5, to: 22.5, count: 61 };
  const camera = { pixel: h, shape: [64, 64], illumination, beamWaist: 2.5e-6 };
  const model = { shape: [64, 64, 32], spacing: h, backgroundIndex: oil };
  const index = sampled(model.shape, h, balls(oil, [[[0, 0, 0], 1.25e-6, 1.548]]), 1);
  const keys = { wavelength: 561e-9, camera, model };
  const inversion = { bounds: [oil, oil + 0.1], start: "background", trueModel: index };
  return { ...keys, observed: await simulated(keys, index, host), inversion };
}

export const foamFile = shared("data/fresnel/FoamDielExtTM.exp");

/** The foam cylinder with a rod beside it, against its nominal shape and permittivities. */
export function foamAndRod(nodes: number, side: number, gigahertz = [3]): Case {
  const target = balls(1, [
    [[0, 0], 0.04, Math.sqrt(1.45)],
    [[-0.0555, 0], 0.0155, Math.sqrt(3)],
  ]);
  return {
    observed: foamFile,
    frequencies: gigahertz.map((value) => value * 1e9),
    model: square(nodes, side),
    inversion: { trueModel: sampled([nodes, nodes], side / nodes, target, 1) },
  };
}

export const cellFile = shared("data/odt/fdtd_2d_sino_A100_R13.zip");

/** P. Müller's cell, whose fields were computed in the time domain, with `bin` pixels to a node. */
export async function simulatedCell(bin: number, focus = 0.5): Promise<Case> {
  const [real, imaginary, angles, phantom] = await Promise.all(
    ["real", "imag", "angles", "phantom"].map(async (name) => {
      const text = execFileSync("unzip", ["-p", cellFile, `fdtd_${name}.txt`], { maxBuffer: 1e7 });
      const { shape, values } = await parseArray(bytesOf(name, text), { format: "text" });
      return { shape, values };
    }),
  );
  const [pixels] = phantom.shape;
  const [nodes, pixel] = [pixels / bin, 1 / 13];
  // Its rows are z, and its columns x.
  const indexAt = ([x, z]: number[]): number =>
    phantom.values[Math.floor(z + pixels / 2) * pixels + Math.floor(x + pixels / 2)];
  return {
    wavelength: 1,
    observed: { real, imaginary },
    camera: { pixel, focus, rotation: { angles: [...angles.values], units: "radians" } },
    model: square(nodes, pixels * pixel, 1.333),
    inversion: { trueModel: sampled([nodes, nodes], bin, indexAt, bin) },
  };
}
