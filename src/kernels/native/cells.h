// Products of differences over the cells of a grid. Included inside a variant's namespace.

template <int N> INLINE double sumOfLanes(typename Lanes<N>::Type value) {
  if constexpr (N == 1) return value;
  else {
    const auto* halves = reinterpret_cast<const typename Lanes<N / 2>::Type*>(&value);
    return sumOfLanes<N / 2>(halves[0] + halves[1]);
  }
}

// Turns the values at a cell's corners into its differences G_S. A corner at -1 is zero.
template <int CORNERS, int N>
INLINE void differences(const double* block, const Index* corners, Index width, Complex<N>* out) {
  _Pragma("GCC unroll 8") for (int s = 0; s < CORNERS; s++)
    out[s] = corners[s] < 0 ? Complex<N>() : Complex<N>::at(block + corners[s], width);
  _Pragma("GCC unroll 3") for (int bit = 1; bit < CORNERS; bit *= 2)
    _Pragma("GCC unroll 8") for (int s = 0; s < CORNERS; s++)
      if (s & bit) out[s].re -= out[s - bit].re, out[s].im -= out[s - bit].im;
}

// Adds the columns from c on, with the widest vectors that fit.
template <int CORNERS, int N = WIDTH<double>>
INLINE void addCell(const CellProducts& p, const Index* corners, Index c, double* out) {
  if (c + N <= p.width) {
    Complex<N> sums[CORNERS], a[CORNERS], b[CORNERS];
    for (; c + N <= p.width; c += N) {
      differences<CORNERS>(p.a + c, corners, p.width, a);
      differences<CORNERS>(p.b + c, corners, p.width, b);
      _Pragma("GCC unroll 8") for (int s = 0; s < CORNERS; s++) sums[s].add(a[s].re, a[s].im, b[s]);
    }
    _Pragma("GCC unroll 8") for (int s = 0; s < CORNERS; s++)
      out[2 * s] += sumOfLanes<N>(sums[s].re), out[2 * s + 1] += sumOfLanes<N>(sums[s].im);
  }
  if constexpr (N > 1) addCell<CORNERS, N / 2>(p, corners, c, out);
}

template <int CORNERS> void cellProductsOf(const CellProducts& p) {
  double* out = p.out;
  for (Index x = p.lo[0]; x < p.hi[0]; x++)
    for (Index y = p.lo[1]; y < p.hi[1]; y++)
      for (Index z = p.lo[2]; z < p.hi[2]; z++, out += 2 * CORNERS) {
        Index corners[CORNERS];
        _Pragma("GCC unroll 8") for (int s = 0; s < CORNERS; s++) {
          const Index i = x + s / (CORNERS / 2), j = y + (CORNERS == 8 && s & 2), k = z + (s & 1);
          const bool inside = i >= 0 && i < p.shape[0] && j >= 0 && j < p.shape[1] && k >= 0 && k < p.shape[2];
          corners[s] = inside ? ((i * p.shape[1] + j) * p.shape[2] + k) * 2 * p.width : -1;
          out[2 * s] = out[2 * s + 1] = 0;
        }
        addCell<CORNERS>(p, corners, 0, out);
      }
}

void cellProducts(const CellProducts& p) { p.dimensions == 2 ? cellProductsOf<4>(p) : cellProductsOf<8>(p); }
