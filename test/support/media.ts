// Synthetic velocity models in 2D and 3D. Each is a Float32Array over `shape` in C order, on a
// domain whose longest side counts as 1, and is scaled by `speed`.

/** Samples `value(point)`, given also the domain's sides, at every node. */
function tabulate(shape, value) {
  const unit = Math.max(...shape) - 1;
  const sides = shape.map((n) => (n - 1) / unit);
  const values = new Float32Array(shape.reduce((a, b) => a * b));
  const point = shape.map(() => 0);
  for (let node = 0; node < values.length; node++) {
    for (let axis = shape.length - 1, rest = node; axis >= 0; axis--) {
      point[axis] = (rest % shape[axis]) / unit;
      rest = Math.floor(rest / shape[axis]);
    }
    values[node] = value(point, sides);
  }
  return values;
}

/** The converging lens of Engquist and Ying's sweeping papers: 2/3 to 4/3 of `speed`. */
export function lens(shape, speed = 1) {
  return tabulate(shape, (point, sides) => {
    const squared = point.reduce((sum, x, axis) => sum + (x - sides[axis] / 2) ** 2, 0);
    return speed * (4 / 3) * (1 - Math.exp(-32 * squared) / 2);
  });
}

/** A sum of 32 plane waves in scattered directions: between 0.7 and 1.3 of `speed`. */
export function smoothRandom(shape, speed = 1) {
  const flat = shape.length === 2;
  const waves = Array.from({ length: 32 }, (_, index) => {
    const j = index + 1;
    const size = (1 + 2 * ((j * Math.sqrt(2)) % 1)) * (flat ? 16 : 8);
    const azimuth = 2 * Math.PI * ((j * Math.sqrt(3)) % 1);
    const cosine = flat ? 0 : 2 * ((j * Math.sqrt(7)) % 1) - 1;
    const level = size * Math.sqrt(1 - cosine ** 2);
    const k = [level * Math.cos(azimuth), level * Math.sin(azimuth), size * cosine];
    return { k, phase: 2 * Math.PI * ((j * j * Math.sqrt(5)) % 1) };
  });
  return tabulate(shape, ([a, b, c = 0]) => {
    let sum = 0;
    for (const { k, phase } of waves) sum += Math.cos(k[0] * a + k[1] * b + k[2] * c + phase);
    return speed * (1 + 0.3 * Math.tanh(sum / 8));
  });
}

/** Dipping layers under a level top one, cut by two faults: from `speed` to 3 times that. */
export function faultedLayers(shape, speed = 1) {
  const layers = [1, 1.3, 1.7, 1.5, 2.1, 2.5, 2.2, 3];
  return tabulate(shape, (point, sides) => {
    const [x, ...rest] = point.map((p, axis) => p / sides[axis]);
    const [y, z] = rest.length === 2 ? rest : [0.5, rest[0]];
    if (z < 0.12) return speed;
    const throws = (x > 0.3 + 0.2 * z + 0.1 * y ? 0.09 : 0) - (x > 0.8 - 0.25 * z ? 0.13 : 0);
    const depth = z + 0.1 * (x - 0.5) + 0.03 * Math.sin(5 * y + 4 * x) - throws;
    return speed * layers[Math.max(1, Math.min(7, Math.floor(8 * depth)))];
  });
}

/** A ring ten times as fast as the rest, which traps the waves inside it. */
export function ringCavity([nx, nz], speed) {
  return Float32Array.from({ length: nx * nz }, (_, i) => {
    const radius = Math.hypot(Math.floor(i / nz) / (nx - 1) - 0.5, (i % nz) / (nz - 1) - 0.5);
    return radius > 0.35 && radius < 0.4 ? 10 * speed : speed;
  });
}
