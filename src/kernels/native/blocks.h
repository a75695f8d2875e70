// Operations on complex128 blocks of vectors. Included inside a variant's namespace.

template <int N> struct Lanes {
  typedef double Type __attribute__((vector_size(8 * N), aligned(8), may_alias));
};
template <> struct Lanes<1> {
  typedef double Type;
};

// N neighbouring columns of one row of a block.
template <int N> struct Complex {
  using Type = typename Lanes<N>::Type;
  typename Lanes<N>::Type re = {}, im = {};
  static INLINE Complex at(const double* row, Index width) {
    return {*reinterpret_cast<const Type*>(row), *reinterpret_cast<const Type*>(row + width)};
  }
  INLINE void put(double* row, Index width) const {
    *reinterpret_cast<Type*>(row) = re, *reinterpret_cast<Type*>(row + width) = im;
  }
  template <class Factor> INLINE void add(Factor aRe, Factor aIm, const Complex& x) {
    re += aRe * x.re - aIm * x.im, im += aRe * x.im + aIm * x.re;
  }
};

// Covers the columns with the widest vectors that fit: body(zero of that width, first column).
template <int N = WIDTH<double>, class Body>
INLINE void eachColumns(Index width, Body body, Index c = 0) {
  for (; c + N <= width; c += N) body(Complex<N>(), c);
  if constexpr (N > 1) eachColumns<N / 2>(width, body, c);
}

// Rows are taken in runs short enough to stay in the cache while each group of columns passes.
constexpr Index RUN = 32;

void applyStencil(const StencilProduct& p) {
  const Index width = p.width, row = 2 * width, nz = p.shape[2], perNode = 2 * p.entries;
  struct Link {
    Index value, neighbour, dz;
  } links[27];
  for (Index x = p.lo[0]; x < p.hi[0]; x++)
    for (Index y = p.lo[1]; y < p.hi[1]; y++) {
      Index count = 0;
      for (Index e = 0; e < p.entries; e++)
        for (Index sign = 1; sign >= (e ? -1 : 1); sign -= 2) {
          const Index dx = sign * p.offsets[3 * e], dy = sign * p.offsets[3 * e + 1], dz = sign * p.offsets[3 * e + 2];
          if (x + dx < 0 || x + dx >= p.shape[0] || y + dy < 0 || y + dy >= p.shape[1]) continue;
          const Index step = (dx * p.shape[1] + dy) * nz + dz;
          links[count++] = {2 * e + (sign < 0 ? step * perNode : 0), step * row, dz};
        }
      for (Index z = p.lo[2]; z < p.hi[2]; z++) {
        const Index node = (x * p.shape[1] + y) * nz + z;
        const double* values = p.matrix + node * perNode;
        const bool inside = z > 0 && z < nz - 1;
        eachColumns(width, [&](auto sum, Index c) {
          const double* centre = p.x + node * row + c;
          for (Index l = 0; l < count; l++) {
            const Link& link = links[l];
            if (inside || (z + link.dz >= 0 && z + link.dz < nz))
              sum.add(values[link.value], values[link.value + 1], sum.at(centre + link.neighbour, width));
          }
          sum.re *= p.scale, sum.im *= p.scale;
          sum.put(p.out + node * row + c, width);
        });
      }
    }
}

void addSparseProduct(const SparseProduct& p) {
  const Index width = p.width;
  for (Index i = 0; i < p.rows; i++)
    for (Index first = p.start[i]; first < p.start[i + 1]; first += RUN)
      eachColumns(width, [&](auto sum, Index c) {
        double* out = p.out + 2 * width * i + c;
        sum = sum.at(out, width);
        for (Index e = first; e < lesser(first + RUN, p.start[i + 1]); e++)
          sum.add(p.values[2 * e], p.values[2 * e + 1], sum.at(p.x + 2 * width * p.columns[e] + c, width));
        sum.put(out, width);
      });
}

void dots(const double* x, const double* y, Index rows, Index width, double* out) {
  for (Index first = 0; first < rows; first += RUN)
    eachColumns(width, [&](auto sum, Index c) {
      sum = sum.at(out + c, width);
      for (Index i = first; i < lesser(first + RUN, rows); i++) {
        const auto left = sum.at(x + 2 * width * i + c, width);
        sum.add(left.re, -left.im, sum.at(y + 2 * width * i + c, width));
      }
      sum.put(out + c, width);
    });
}

void addScaled(double* y, const double* a, const double* x, Index rows, Index width, bool add) {
  for (Index first = 0; first < rows; first += RUN)
    eachColumns(width, [&](auto zero, Index c) {
      const auto factor = zero.at(a + c, width);
      for (Index i = first; i < lesser(first + RUN, rows); i++) {
        auto sum = add ? zero.at(y + 2 * width * i + c, width) : zero;
        sum.add(factor.re, factor.im, zero.at(x + 2 * width * i + c, width));
        sum.put(y + 2 * width * i + c, width);
      }
    });
}

void mixColumns(const double* x, const double* weights, Index rows, Index width, double* out) {
  for (Index i = 0; i < rows; i++, x += 2 * width) {
    double re = 0, im = 0;
    _Pragma("omp simd reduction(+ : re, im)") for (Index c = 0; c < width; c++) {
      re += weights[c] * x[c] - weights[width + c] * x[width + c];
      im += weights[c] * x[width + c] + weights[width + c] * x[c];
    }
    out[2 * i] = re, out[2 * i + 1] = im;
  }
}
