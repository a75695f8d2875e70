// The status page's pictures, as inline SVG.
import type { CopyStatus, StageStatus } from "../../src/protocol/status.js";
import { alarm, seriesColour } from "../../src/report/colours.js";
import { type Content, html, type Html } from "../../src/report/html.js";
import { rounded } from "../../src/report/wording.js";

/** How a worker appears everywhere on the page. */
export interface Badge {
  readonly name: string;
  readonly colour: string;
}

export function swatch(colour: string): Html {
  return html`<svg width="11" height="11">
    <rect width="11" height="11" fill="${colour}" />
  </svg>`;
}

const MAP = { width: 280, height: 150, least: 50 };

/**
 * The subdomains of one set of factors, pale until factored. A 3D grid is seen along y; if it is
 * cut along y too, each slab gets a map.
 */
export function partition(
  { cuts }: StageStatus,
  { owners, factored }: CopyStatus,
  badgeOf: (worker: string) => Badge,
): Html[] {
  const [xs, zs] = [cuts[0], cuts.at(-1)!];
  const slabs = cuts.length === 3 ? cuts[1].length - 1 : 1;
  // Slabs along y alone show in one map, seen from above.
  if (slabs > 1 && zs.length === 2) return [map(xs, cuts[1], "x–y", (i, j) => i * slabs + j)];
  return Array.from({ length: slabs }, (_, slab) => {
    const plane = slabs > 1 ? `x–z, slab ${slab} along y` : "x–z";
    return map(xs, zs, plane, (i, k) => (i * slabs + slab) * (zs.length - 1) + k);
  });

  function map(
    across: readonly number[],
    down: readonly number[],
    plane: string,
    subdomainAt: (column: number, row: number) => number,
  ): Html {
    const [columns, rows] = [across.at(-1)!, down.at(-1)!];
    const scale = Math.min(MAP.width / columns, MAP.height / rows);
    const [width, height] = [columns, rows].map((n) => Math.max(MAP.least, Math.round(n * scale)));
    const cell = (i: number, k: number): Html => {
      const subdomain = subdomainAt(i, k);
      const { name, colour } = badgeOf(owners[subdomain]);
      const done = factored[subdomain];
      // prettier-ignore
      return html`<rect x="${across[i]}" y="${down[k]}" width="${across[i + 1] - across[i]}" height="${down[k + 1] - down[k]}" fill="${colour}" fill-opacity="${done ? 1 : 0.3}"><title>Subdomain ${subdomain} on ${name}${!done && ", not factored yet"}</title></rect>`;
    };
    const cells = across.slice(1).map((_, i) => down.slice(1).map((_, k) => cell(i, k)));
    // prettier-ignore
    return html`<figure><svg class="partition" role="img" aria-label="Subdomains by worker" width="${width}" height="${height}" viewBox="0 0 ${columns} ${rows}" preserveAspectRatio="none">${cells}</svg><figcaption>${plane}</figcaption></figure>`;
  }
}

const PLOT = { left: 44, right: 330, top: 8, bottom: 150, mostCurves: 6 };

/** The residual by iteration of the latest frequencies, on a logarithmic axis. */
export function convergence(stages: readonly StageStatus[], tolerance: number): Content {
  const curves = stages
    .map(({ hz, history }) => ({
      hz,
      points: history.map((r, at) => [at, Math.log10(r)]).filter(([, y]) => Number.isFinite(y)),
    }))
    .filter(({ points }) => points.length > 0)
    .slice(-PLOT.mostCurves);
  if (curves.length === 0) return false;
  let [last, low, high] = [1, Math.floor(Math.log10(tolerance)) - 1, 0];
  for (const [at, power] of curves.flatMap(({ points }) => points)) {
    last = Math.max(last, at);
    low = Math.min(low, Math.floor(power));
    high = Math.max(high, Math.ceil(power));
  }
  const { left, right, top, bottom } = PLOT;
  const x = (at: number): string => (left + ((right - left) * at) / last).toFixed(1);
  const y = (power: number): string =>
    (top + ((bottom - top) * (high - power)) / (high - low)).toFixed(1);
  const ticks = (span: number): number[] => {
    const step = Math.ceil(span / 6);
    return Array.from({ length: Math.floor(span / step) + 1 }, (_, at) => at * step);
  };
  const limit = y(Math.log10(tolerance));
  // prettier-ignore
  return html`<figure><svg class="convergence" role="img" aria-label="Residual by iteration" width="430" height="172">
${ticks(high - low).map((drop) => html`<path d="M${left} ${y(high - drop)}H${right}" stroke="#e6e9ee" /><text x="${left - 6}" y="${y(high - drop)}" dy="4" text-anchor="end">1e${high - drop}</text>`)}
${ticks(last).map((at) => html`<text x="${x(at)}" y="${bottom + 16}" text-anchor="middle">${at}</text>`)}
<path d="M${left} ${limit}H${right}" stroke="${alarm}" stroke-dasharray="4 3" />
<text x="${right + 12}" y="${top + 8}" fill="${alarm}">tolerance</text>
${curves.map(({ hz, points }, number) => html`<g fill="${seriesColour(number)}">
<polyline fill="none" stroke="${seriesColour(number)}" stroke-width="1.5" points="${points.map(([at, power]) => `${x(at)},${y(power)} `)}" />
<circle r="2.5" cx="${x(points.at(-1)![0])}" cy="${y(points.at(-1)![1])}" />
<text x="${right + 12}" y="${top + 24 + 16 * number}">${rounded(hz, 4)} Hz</text></g>`)}
</svg><figcaption>Relative residual by iteration, in each frequency's first block</figcaption></figure>`;
}
