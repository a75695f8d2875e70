import { interpolateRdBu, interpolateViridis, schemeCategory10 } from "d3-scale-chromatic";

/** Red, which no series has unless it asks: for sources, and for what went wrong. */
export const alarm = "#e0231c";

const palette = schemeCategory10.toSpliced(3, 1);

/** The colour of the series with this number. */
export function seriesColour(index: number): string {
  return palette[index % palette.length];
}

/** Levels of a colour map. The number is odd so that one lies in the very middle. */
export const levels = 255;

function pixelTable(colourAt: (share: number) => string): Uint32Array {
  const bytes = new Uint8Array(4 * (levels + 1)).fill(255);
  for (let level = 0; level < levels; level++) {
    // Either "#rrggbb" or "rgb(r, g, b)".
    const colour = colourAt(level / (levels - 1));
    const rgb =
      colour[0] === "#" ? Buffer.from(colour.slice(1), "hex") : colour.match(/\d+/g)!.map(Number);
    bytes.set(rgb, 4 * level);
  }
  bytes.fill(150, 4 * levels, 4 * levels + 3);
  return new Uint32Array(bytes.buffer);
}

/** For each map, a pixel for each level, and then a grey one for a missing value. */
export const colourMaps = {
  sequential: pixelTable(interpolateViridis),
  /** Blue through white to red, for a range centred on zero. */
  diverging: pixelTable((share) => interpolateRdBu(1 - share)),
  grey: pixelTable((share) => `rgb(${Array(3).fill(Math.round(255 * share))})`),
};

export type ColourMap = keyof typeof colourMaps;
