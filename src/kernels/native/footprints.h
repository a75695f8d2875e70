// Projection, back-projection and gridding. Included inside a variant's namespace.

template <int N> struct Run {
  using Type = typename Lanes<N>::Type;
  static INLINE Type& at(const double* first) { return *reinterpret_cast<Type*>(const_cast<double*>(first)); }
  static INLINE double total(Type value) { return sumOfLanes<N>(value); }
};

// Covers from ≤ t < to with the widest vectors that fit: body(Run of that width, t).
template <int N = WIDTH<double>, class Body> INLINE void eachRun(Index from, Index to, Body body) {
  for (; from + N <= to; from += N) body(Run<N>(), from);
  if constexpr (N > 1) eachRun<N / 2>(from, to, body);
}
#define INLINE_LAMBDA __attribute__((always_inline))

struct Landing {
  Index first, phase;
  double mix;
  INLINE Landing(const Footprint& f, double at) {
    const double whole = __builtin_floor(at), scaled = (at - whole) * f.phases;
    first = Index(whole) + 1 - f.taps / 2, phase = lesser(Index(scaled), f.phases - 1), mix = scaled - phase;
  }
};

// One node, for the taps from ≤ t < to.
template <bool ADJOINT>
INLINE void castOnLine(const double* w, Index taps, double mix, Index from, Index to, double* cells, double& node) {
  double sum = 0;
  const double value = node;
  eachRun(from, to, [&](auto run, Index t) INLINE_LAMBDA {
    const auto weight = run.at(w + t) + mix * (run.at(w + taps + t) - run.at(w + t));
    if (ADJOINT) sum += run.total(weight * run.at(cells + t));
    else run.at(cells + t) += weight * value;
  });
  if (ADJOINT) node += sum;
}

template <bool ADJOINT>
INLINE void castSlices(const double* w, Index taps, double mix, Index from, Index to, Index slices, double* cells, double* node) {
  double weights[MOST_TAPS];
  eachRun(from, to, [&](auto run, Index t) INLINE_LAMBDA {
    run.at(weights + t) = run.at(w + t) + mix * (run.at(w + taps + t) - run.at(w + t));
  });
  eachRun(0, slices, [&](auto run, Index s) INLINE_LAMBDA {
    auto value = run.at(node + s);
    for (Index t = from; t < to; t++)
      if (ADJOINT) value += weights[t] * run.at(cells + t * slices + s);
      else run.at(cells + t * slices + s) += weights[t] * value;
    if (ADJOINT) run.at(node + s) = value;
  });
}

// A load that overlaps a recent store in part has to wait for it, so nodes are visited in STRIDE
// passes, in each of which they land apart.
constexpr Index STRIDE = 8;

template <bool ADJOINT> void castLine(const Casting p) {
  const Index taps = p.footprint.taps, cells = p.detector[0], slices = p.slices, n = p.shape[1];
  const Index stride = ADJOINT || slices > 1 ? 1 : STRIDE;
  // The axis along which nodes land further apart is the inner one.
  const bool swap = stride > 1 && __builtin_fabs(p.steps[0]) > __builtin_fabs(p.steps[1]);
  for (Index outer = 0; outer < p.shape[swap]; outer++)
    for (Index pass = 0; pass < stride; pass++)
      for (Index inner = pass; inner < p.shape[!swap]; inner += stride) {
        const Index i = swap ? inner : outer, k = swap ? outer : inner;
        const Landing u(p.footprint, p.origin[0] + i * p.steps[0] + k * p.steps[1]);
        const Index from = greater(0, -u.first), to = lesser(taps, cells - u.first);
        if (from >= to) continue;
        const double* w = p.footprint.weights + u.phase * taps;
        double *cell = p.image + u.first * slices, *node = p.volume + (i * n + k) * slices;
        const bool six = taps == 6 && to - from == 6;
        if (slices == 1 && six) castOnLine<ADJOINT>(w, 6, u.mix, 0, 6, cell, *node);
        else if (slices == 1) castOnLine<ADJOINT>(w, taps, u.mix, from, to, cell, *node);
        else if (six) castSlices<ADJOINT>(w, 6, u.mix, 0, 6, slices, cell, node);
        else castSlices<ADJOINT>(w, taps, u.mix, from, to, slices, cell, node);
      }
}

template <bool ADJOINT>
INLINE void castOnImage(const Casting& p, Index taps, const Landing& v, const Landing& u, Index top, Index bottom,
                        Index from, Index to, double& node) {
  const Index across = taps * taps, down = (p.footprint.phases + 1) * across, columns = p.detector[1];
  const double* w = p.footprint.weights + v.phase * down + u.phase * across;
  double* cells = p.image + v.first * columns + u.first;
  const double lower = ADJOINT ? v.mix : v.mix * node, upper = (ADJOINT ? 1 : node) - lower;
  const double w01 = upper * u.mix, w00 = upper - w01, w11 = lower * u.mix, w10 = lower - w11;
  eachRun(from, to, [&](auto run, Index t) INLINE_LAMBDA {
    typename decltype(run)::Type sum = {};
    for (Index s = top; s < bottom; s++) {
      const double* at = w + s * taps + t;
      const auto weight = w00 * run.at(at) + w01 * run.at(at + across) + w10 * run.at(at + down) + w11 * run.at(at + down + across);
      if (ADJOINT) sum += weight * run.at(cells + s * columns + t);
      else run.at(cells + s * columns + t) += weight;
    }
    if (ADJOINT) node += run.total(sum);
  });
}

template <bool ADJOINT> void castImage(const Casting p) {
  const Index taps = p.footprint.taps, n = p.shape[2], stride = ADJOINT ? 1 : STRIDE;
  for (Index i = 0; i < p.shape[0]; i++)
    for (Index j = 0; j < p.shape[1]; j++)
      for (Index pass = 0; pass < stride; pass++)
        for (Index k = pass; k < n; k += stride) {
          const Landing v(p.footprint, p.origin[0] + i * p.steps[0] + j * p.steps[1] + k * p.steps[2]);
          const Landing u(p.footprint, p.origin[1] + i * p.steps[3] + j * p.steps[4] + k * p.steps[5]);
          const Index top = greater(0, -v.first), bottom = lesser(taps, p.detector[0] - v.first);
          const Index from = greater(0, -u.first), to = lesser(taps, p.detector[1] - u.first);
          double& node = p.volume[(i * p.shape[1] + j) * n + k];
          if (taps == 4 && bottom - top == 4 && to - from == 4) castOnImage<ADJOINT>(p, 4, v, u, 0, 4, 0, 4, node);
          else if (top < bottom && from < to) castOnImage<ADJOINT>(p, taps, v, u, top, bottom, from, to, node);
        }
}

void castFootprints(const Casting& p) {
  if (p.dimensions == 2) p.adjoint ? castLine<true>(p) : castLine<false>(p);
  else p.adjoint ? castImage<true>(p) : castImage<false>(p);
}

// The grid is far larger than the cache, so each point fetches the nodes of a later one.
INLINE void spreadAll(const Spreading p, Index taps, Index channels) {
  const Index row = p.shape[2] * channels, plane = p.shape[1] * row;
  for (Index point = 0; point < p.count; point++) {
    double weights[3][MOST_SPREAD_TAPS], line[MOST_SPREAD_TAPS * MOST_CHANNELS];
    const double* later = p.points + 3 * lesser(point + (taps > 2 ? 2 : 8), p.count - 1);
    Index corner = 0, next = 0;
    for (Index axis = 0; axis < 3; axis++) {
      const Landing landing(p.footprint, p.points[3 * point + axis]);
      next = next * p.shape[axis] + Index(later[axis]) + 1 - taps / 2;
      const double* w = p.footprint.weights + landing.phase * taps;
      corner = corner * p.shape[axis] + landing.first;
      for (Index t = 0; t < taps; t++) weights[axis][t] = w[t] + landing.mix * (w[taps + t] - w[t]);
    }
    for (Index t = 0; t < taps; t++)
      for (Index c = 0; c < channels; c++) line[t * channels + c] = weights[2][t] * p.values[point * channels + c];
    for (Index i = 0; i < taps; i++)
      _Pragma("GCC unroll 2") for (Index j = 0; j < taps; j++) {
        double* nodes = p.grid + corner * channels + i * plane + j * row;
        const double weight = weights[0][i] * weights[1][j];
        const double* wanted = nodes + (next - corner) * channels;
        __builtin_prefetch(wanted, 1), __builtin_prefetch(wanted + taps * channels - 1, 1);
        eachRun(0, taps * channels, [&](auto run, Index t) INLINE_LAMBDA { run.at(nodes + t) += weight * run.at(line + t); });
      }
  }
}

// Returns false, and does nothing, if a footprint would leave the grid.
bool spreadPoints(const Spreading& p) {
  const Index taps = p.footprint.taps;
  for (const double* at = p.points; at < p.points + 3 * p.count; at += 3)
    for (Index axis = 0; axis < 3; axis++)
      if (!(at[axis] >= taps / 2 - 1 && at[axis] < p.shape[axis] - taps / 2)) return false;
  if (taps == 6 && p.channels == 1) spreadAll(p, 6, 1);
  else if (taps == 6 && p.channels == 2) spreadAll(p, 6, 2);
  else if (taps == 2 && p.channels == 3) spreadAll(p, 2, 3);
  else spreadAll(p, taps, p.channels);
  return true;
}
