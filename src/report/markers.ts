import { ink, type Pen } from "./figure.js";

const regular = (corners: number, radius: (corner: number) => number): number[][] =>
  Array.from({ length: corners }, (_, corner) => {
    const angle = (2 * Math.PI * corner) / corners;
    return [radius(corner) * Math.sin(angle), -radius(corner) * Math.cos(angle)];
  });

/** Each marker's corners around its point, and the least distance between two, in pixels. */
const shapes = {
  dot: { corners: regular(10, () => 3), gap: 2, outlined: false },
  diamond: { corners: regular(4, () => 5), gap: 3, outlined: false },
  star: { corners: regular(10, (corner) => (corner % 2 ? 3 : 7)), gap: 14, outlined: true },
  // It stands on its tip, so that a star at the same place leaves it visible.
  triangle: {
    corners: regular(3, () => 4.5).map(([x, y]) => [x, -y - 4.5]),
    gap: 9,
    outlined: true,
  },
};

export type Marker = keyof typeof shapes;

/** Marks pixels, leaving out those that would only pile onto a marker already there. */
export function drawMarkers(
  pen: Pen,
  marker: Marker,
  colour: string,
  pixels: Iterable<readonly [number, number]>,
): void {
  const { corners, gap, outlined } = shapes[marker];
  // A square of side `gap` holds at most one marker, so only nine squares need looking at.
  const taken = new Map<number, readonly [number, number]>();
  const around = [-1, 0, 1].flatMap((across) => [-1, 0, 1].map((down) => across * 4096 + down));
  pen.fillStyle = colour;
  pen.strokeStyle = ink;
  pen.lineWidth = 0.7;
  for (const pixel of pixels) {
    const [x, y] = pixel;
    const square = Math.floor(x / gap) * 4096 + Math.floor(y / gap);
    const crowded = around.some((step) => {
      const other = taken.get(square + step);
      return other && Math.abs(other[0] - x) < gap && Math.abs(other[1] - y) < gap;
    });
    if (crowded) continue;
    taken.set(square, pixel);
    pen.beginPath();
    for (const [across, down] of corners) pen.lineTo(x + across, y + down);
    pen.closePath();
    pen.fill();
    if (outlined) pen.stroke();
  }
}
