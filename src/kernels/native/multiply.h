// The one multiplication that factoring and solving rest on. Included inside a variant's namespace.

// With GAUSS, a complex product takes three multiplications instead of four. That needs a third
// accumulator for each entry of the tile, and so 32 registers.
#if defined(__AVX512F__)
constexpr int VECTOR_BYTES = 64, TILE_VECTORS = 2, GAUSS = true;
#elif defined(__AVX2__)
constexpr int VECTOR_BYTES = 32, TILE_VECTORS = 1, GAUSS = false;
#elif defined(__aarch64__)
constexpr int VECTOR_BYTES = 16, TILE_VECTORS = 2, GAUSS = false;
#else
constexpr int VECTOR_BYTES = 16, TILE_VECTORS = 1, GAUSS = false;
#endif
constexpr int TILE_ROWS = 4;

#define INLINE inline __attribute__((always_inline))
#ifdef __AVX512F__
#define IN_REGISTERS(a, b) asm("" : "+v"(a), "+v"(b))
#else
#define IN_REGISTERS(a, b)
#endif
#define UNROLL _Pragma("GCC unroll 8")

template <class T> struct Simd;
template <> struct Simd<float> {
  typedef float Vector __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));
  typedef int32_t Mask __attribute__((vector_size(VECTOR_BYTES)));
};
template <> struct Simd<double> {
  typedef double Vector __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));
  typedef int64_t Mask __attribute__((vector_size(VECTOR_BYTES)));
};

template <class T> constexpr Index LINE = LINE_BYTES / sizeof(T);     // reals in a line
template <class T> constexpr Index LANES = LINE<T> / 2;               // columns in a line
template <class T> constexpr Index WIDTH = VECTOR_BYTES / sizeof(T);  // columns in a vector

template <class T> INLINE auto load(const T* at) {
  return *reinterpret_cast<const typename Simd<T>::Vector*>(at);
}
template <class T> INLINE void store(T* at, typename Simd<T>::Vector value) {
  *reinterpret_cast<typename Simd<T>::Vector*>(at) = value;
}
INLINE Index lesser(Index a, Index b) { return a < b ? a : b; }
INLINE Index greater(Index a, Index b) { return a > b ? a : b; }
template <class T> INLINE Index stripsOf(Index columns) {
  return (columns + LANES<T> - 1) / LANES<T>;
}
// Where a column starts, in strips that are `height` lines apart.
template <class T> INLINE Index columnAt(size_t column, Index height) {
  return column / LANES<T> * height * LINE<T> + column % LANES<T>;
}

// Copies one vector of columns, in consecutive lines.
template <class T> INLINE void copyColumns(T* to, const T* from, Index rows) {
  for (Index at = 0; at < rows * LINE<T>; at += LANES<T>) store(to + at, load(from + at));
}

enum Mode { SUBTRACT, SET, SET_NEGATIVE };

// C(i, v) ← Σₖ A(i, k) B(k, v) for a few vectors v of columns. The rows of B and of C are
// consecutive lines. A's entries are broadcast.
template <class T> struct Product {
  const T* b[TILE_VECTORS];
  T* c[TILE_VECTORS];
  Index vectors, depth;
  Mode mode;
};

// One register tile. Down a strip, A(i, k) is lane i of line k. ACROSS strips `stride` apart, it is
// column k of line i. Each step also prefetches one cache line from `ahead`.
template <class T, int ROWS, int VECTORS, bool ACROSS>
INLINE void tile(const Product<T>& p, const T* a, Index stride, Index row, const char* ahead) {
  using Vector = typename Simd<T>::Vector;
  Vector re[ROWS][VECTORS] = {}, im[ROWS][VECTORS] = {}, third[ROWS][VECTORS] = {};
  const Index depth = p.depth;
  if (!ACROSS && depth >= 16) {
    UNROLL for (int v = 0; v < VECTORS; v++)
      UNROLL for (int i = 0; i < 2 * ROWS; i++)
        __builtin_prefetch(p.c[v] + row * LINE<T> + i * LANES<T>, 1);
  }
  for (Index k = 0; k < depth; k++) {
    __builtin_prefetch(ahead + 64 * k, 0, 2);
    Vector bRe[VECTORS], bIm[VECTORS];
    UNROLL for (int v = 0; v < VECTORS; v++) {
      bRe[v] = load(p.b[v] + k * LINE<T>);
      bIm[v] = load(p.b[v] + k * LINE<T> + LANES<T>);
    }
    UNROLL for (int i = 0; i < ROWS; i++) {
      const T* entry = a + (ACROSS ? i * LINE<T> : i);
      const T aRe = entry[0], aIm = entry[LANES<T>];
      if constexpr (GAUSS) {
        Vector spreadRe = aRe - Vector{}, spreadIm = aIm - Vector{};
        IN_REGISTERS(spreadRe, spreadIm);  // or the compiler adds the scalars and spreads a third
        UNROLL for (int v = 0; v < VECTORS; v++) re[i][v] += spreadRe * bRe[v];
        UNROLL for (int v = 0; v < VECTORS; v++) third[i][v] += spreadIm * bIm[v];
        const Vector sum = spreadRe + spreadIm;
        UNROLL for (int v = 0; v < VECTORS; v++) im[i][v] += sum * (bRe[v] + bIm[v]);
      } else {
        UNROLL for (int v = 0; v < VECTORS; v++) re[i][v] += aRe * bRe[v], im[i][v] += aRe * bIm[v];
        UNROLL for (int v = 0; v < VECTORS; v++) re[i][v] -= aIm * bIm[v], im[i][v] += aIm * bRe[v];
      }
    }
    a += !ACROSS ? LINE<T> : (k + 1) % LANES<T> ? 1 : stride - LANES<T> + 1;
  }
  if constexpr (GAUSS) {
    UNROLL for (int i = 0; i < ROWS; i++)
      UNROLL for (int v = 0; v < VECTORS; v++) im[i][v] -= re[i][v] + third[i][v], re[i][v] -= third[i][v];
  }
  const Mode mode = p.mode;
  const T sign = mode == SET_NEGATIVE ? -1 : 1;
  UNROLL for (int v = 0; v < VECTORS; v++) {
    T* c = p.c[v] + row * LINE<T>;
    if (mode == SUBTRACT) {
      UNROLL for (int i = 0; i < ROWS; i++) {
        store(c + i * LINE<T>, load(c + i * LINE<T>) - re[i][v]);
        store(c + i * LINE<T> + LANES<T>, load(c + i * LINE<T> + LANES<T>) - im[i][v]);
      }
    } else {
      UNROLL for (int i = 0; i < ROWS; i++) {
        store(c + i * LINE<T>, sign * re[i][v]);
        store(c + i * LINE<T> + LANES<T>, sign * im[i][v]);
      }
    }
  }
}

// `rows` rows of the product: at most LANES of them, unless A runs ACROSS.
template <class T, bool ACROSS, int VECTORS = TILE_VECTORS>
__attribute__((noinline)) void multiply(const Product<T>& p, const T* a, Index stride, Index rows,
                                        const T* next) {
  if constexpr (VECTORS > 1)
    if (p.vectors < VECTORS) return multiply<T, ACROSS, VECTORS - 1>(p, a, stride, rows, next);
  constexpr Index step = ACROSS ? LINE<T> : 1;
  const char* ahead = reinterpret_cast<const char*>(next);
  Index i = 0;
  for (; i + TILE_ROWS <= rows; i += TILE_ROWS, ahead += 64 * p.depth)
    tile<T, TILE_ROWS, VECTORS, ACROSS>(p, a + i * step, stride, i, ahead);
  if (rows - i == 3) tile<T, 3, VECTORS, ACROSS>(p, a + i * step, stride, i, ahead);
  if (rows - i == 2) tile<T, 2, VECTORS, ACROSS>(p, a + i * step, stride, i, ahead);
  if (rows - i == 1) tile<T, 1, VECTORS, ACROSS>(p, a + i * step, stride, i, ahead);
}

INLINE Index nextVectors(Index remaining) { return lesser(remaining, TILE_VECTORS); }

// Multiplies in the first-level cache, and returns the floating-point operations done.
template <class T> double exercise(Index repeats) {
  constexpr Index strip = PANEL * LINE<T>;
  alignas(64) T operands[(1 + 2 * TILE_VECTORS) * strip];
  for (Index i = 0; i < Index(sizeof operands / sizeof(T)); i++) operands[i] = T(i % 17 - 8) / 9;
  Product<T> p{{}, {}, TILE_VECTORS, PANEL, SUBTRACT};
  for (int v = 0; v < TILE_VECTORS; v++) {
    p.b[v] = operands + (1 + v) * strip;
    p.c[v] = operands + (1 + TILE_VECTORS + v) * strip;
  }
  for (Index i = 0; i < repeats; i++) multiply<T, false>(p, operands, 0, LANES<T>, operands);
  return 8.0 * repeats * LANES<T> * PANEL * TILE_VECTORS * WIDTH<T>;
}
