// The drawing surface. Importing this file loads a native library, which may be slow or impossible:
// reach it only through `import()`, as `writeReport` does.
import { createRequire } from "node:module";
import type * as Skia from "@napi-rs/canvas";

// `require` spares Node the parsing of a CommonJS module for its exports.
const require = createRequire(import.meta.url);
const skia: typeof Skia = require("@napi-rs/canvas");

// Cluster nodes have no fonts, and a picture should look the same everywhere.
const family = "wavesweep sans";
if (
  !skia.GlobalFonts.registerFromPath(require.resolve("dejavu-fonts-ttf/ttf/DejaVuSans.ttf"), family)
)
  throw new Error("the font DejaVu Sans is unreadable");

export type Pen = Skia.SKRSContext2D;

export const ink = "#1d2430";

/** The most pixels that panels take up side by side. */
export const figureWidth = 1000;

/** A part of a figure, with its size in whole pixels. */
export interface Panel {
  readonly width: number;
  readonly height: number;
  /** Draws it with its top left corner at this pixel. */
  draw(pen: Pen, left: number, top: number): void;
}

export interface TextStyle {
  readonly align?: "left" | "center" | "right";
  readonly size?: number;
  /** Reading upward. */
  readonly turned?: boolean;
}

/** Writes one line, centred on `y`, and returns its width. */
export function write(pen: Pen, text: string, x: number, y: number, style: TextStyle = {}): number {
  pen.save();
  pen.font = `${style.size ?? 12}px "${family}"`;
  pen.fillStyle = ink;
  pen.textAlign = style.align ?? "center";
  pen.textBaseline = "middle";
  pen.translate(Math.round(x), Math.round(y));
  if (style.turned) pen.rotate(-Math.PI / 2);
  pen.fillText(text, 0, 0);
  const { width } = pen.measureText(text);
  pen.restore();
  return width;
}

/** Sets the panels in rows, like words in a paragraph, and encodes them off the main thread. */
export function renderPng(panels: readonly Panel[]): Promise<Buffer> {
  let [left, top, width, height] = [0, 0, 1, 1];
  const corners = panels.map((panel) => {
    if (left > 0 && left + panel.width > figureWidth) [left, top] = [0, height];
    left += panel.width;
    width = Math.max(width, left);
    height = Math.max(height, top + panel.height);
    return [left - panel.width, top];
  });
  const canvas = skia.createCanvas(width, height);
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, width, height);
  panels.forEach((panel, at) => panel.draw(pen, corners[at][0], corners[at][1]));
  // Six times as fast as the default effort, for twice the size. 0x08 turns row filters off.
  return canvas.encode("png", { compressionLevel: 1, filters: 0x08 });
}
