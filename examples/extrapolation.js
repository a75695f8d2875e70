// Harmonic extrapolation: a wave in a constant medium, continued from its values on a line.
// Usage, after `npm run build`: node examples/extrapolation.js
import { extrapolate } from "wavesweep";

const wavelength = 1;
const k = (2 * Math.PI) / wavelength;
const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
const polar = (size, angle) => [size * Math.cos(angle), size * Math.sin(angle)];

/** `count` points from one to another, each as [x, z]. */
const line = ([x0, z0], [x1, z1], count) =>
  Array.from({ length: count }, (_, i) => {
    const t = i / (count - 1);
    return [x0 + t * (x1 - x0), z0 + t * (z1 - z0)];
  });

/** Fits an exact field on some points, and prints the relative error on others. */
function compare(title, field, known, wanted, options) {
  const wave = extrapolate({
    wavelength,
    points: known.flat(),
    values: known.flatMap(field),
    ...options,
  });
  const [found, exact] = [wave.at(wanted.flat()), wanted.flatMap(field)];
  const error = Math.hypot(...found.map((value, i) => value - exact[i])) / Math.hypot(...exact);
  console.log(`${title}: error ${error.toExponential(1)}`);
}

/** A Gaussian beam: H₀(kr) about the complex point [0, 50i], by its series for a large argument. */
function beam([x, z]) {
  const b = 50;
  const [re, im] = [x * x + z * z - b * b, 2 * b * z]; // the conjugate of r²
  const [size, angle] = [Math.hypot(re, im) ** 0.5, -Math.atan2(im, re) / 2];
  const r = polar(size, angle);
  let [sum, term] = [[1, 0], [1, 0]]; // prettier-ignore
  for (let n = 1; n < 8; n++) {
    term = times(term, polar((2 * n - 1) ** 2 / (8 * n * k * size), -angle - Math.PI / 2));
    sum = [sum[0] + term[0], sum[1] + term[1]];
  }
  return times(sum, polar(Math.exp(-k * (r[1] + b)) / Math.sqrt(size), k * r[0] - angle / 2));
}

/** Seventy plane waves within 30° of straight down. */
function planeWaves([x, z]) {
  const sum = [0, 0];
  for (let j = 1; j <= 70; j++) {
    const angle = (Math.PI / 6) * Math.sin(j * j);
    polar(1, k * (x * Math.sin(angle) + z * Math.cos(angle)) + j).forEach((v, i) => (sum[i] += v));
  }
  return sum;
}

// A beam has died out at the ends of the line, which then decides it at any distance.
compare(
  "A beam, 2,000 wavelengths on",
  beam,
  line([-24, 0], [24, 0], 200),
  line([-400, 2000], [400, 2000], 41),
  {
    apertureDegrees: 30,
    beam: true,
  },
);

// Any other field is decided only in a cone, whose sides lean in by the aperture.
const broken = [...line([-20, 0], [0, -6], 150), ...line([0, -6], [20, 0], 150).slice(1)];
const inCone = [...line([-12, 8], [12, 8], 25), ...line([0, 0], [0, 30], 25)];
compare("Plane waves, from a broken line", planeWaves, broken, inCone, { apertureDegrees: 30 });
compare("The same, triangle by triangle", planeWaves, broken, inCone, {
  apertureDegrees: 30,
  triangles: 4,
});
