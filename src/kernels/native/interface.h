// What the addon passes to a variant. Layouts are described in ../layout.ts, and each kernel's
// contract in ../kernels.ts.
#pragma once
#include <cstddef>
#include <cstdint>

using Index = std::ptrdiff_t;

constexpr int PANEL = 64;
constexpr int LINE_BYTES = 128;
constexpr int GRADES = 16, GRADED_COLUMNS = 384;

struct Front {
  int32_t kind, origin, left, parent, factor, update, vector;
};

struct Kind {
  int32_t pivots, boundary, leftMap, rightMap, entries, entryCount, mirrorCount, nodes;
};

struct Tables {
  const Front* fronts;
  const Kind* kinds;
  const int32_t* indices;
};

struct Grades {
  float* profiles;  // none: nothing is left out
  float productLimit, rowLimit;
};

struct Side {
  void *factors, *updates, *scratch;
};

struct Factoring {
  Tables tables;
  const double* matrix;
  Index entriesPerNode;
  Side own, mirror;  // the same for a symmetric matrix
  Grades grades;
};

enum Step { ASSEMBLE, PIVOT, SCALE, UPDATE };

struct Selection {
  const int32_t *saved, *start, *entries;  // no entries: every node
};

struct Solving {
  Tables tables;
  Selection from, to;
  const double* input;
  double* output;
  Index width;
  bool accumulate;
  const void *factors, *mirror;
  void *saved, *vectors, *scratch;
  Grades grades;
};

struct StencilProduct {
  const double *matrix, *x;
  double* out;
  const int32_t* offsets;  // [entry][3]
  Index entries, width, shape[3], lo[3], hi[3];
  double scale;
};

struct CellProducts {
  const double *a, *b;
  double* out;
  Index dimensions, width, shape[3], lo[3], hi[3];
};

struct SparseProduct {
  const int32_t *start, *columns;
  const double *values, *x;
  double* out;
  Index rows, width;
};

struct DenseProduct {
  int32_t line, height, columns, across, set, from, to;
};

struct DenseProducts {
  const DenseProduct* list;
  const int32_t *inputs, *outputs;
  const void* values;
  void* work;
  const double* x;
  double* out;
  Index count, inputCount, outputCount, workRows, width, first, end;
  double scale;
  bool accumulate;
};

constexpr int LARGEST_RADIX = 61;

struct FourierPlan {
  Index size, length;  // the length is the radices' product
  const int32_t *radices, *order;
  const void *twiddles, *chirp;
};

struct Lines {
  void* values;  // null where they are absent
  Index start, pitch, blockPitch;
  bool single, real;
};

struct FourierPass {
  FourierPlan plan;
  Index blocks, lines, fromLength, toLength;
  double scale;
  bool across, inverse, hermitian, conjugate;
  Lines from, to, multiplier, before, after, add;
  void* scratch;
};

#include "footprints-interface.h"

struct FrontKernels {
  void (*factorFronts)(const Factoring&, int first, int last);
  void (*factorStep)(const Factoring&, int front, Step, int panel, int from, int to);
  void (*forward)(const Solving&, int first, int last);
  void (*backward)(const Solving&, int first, int last);
  double (*exercise)(Index repeats);
  void (*denseProducts)(const DenseProducts&);
  void (*fourierPass)(const FourierPass&);
};

struct Variant {
  const char* name;
  FrontKernels single, twice;
  void (*applyStencil)(const StencilProduct&);
  void (*addSparseProduct)(const SparseProduct&);
  void (*dots)(const double* x, const double* y, Index rows, Index width, double* out);
  void (*addScaled)(double* y, const double* a, const double* x, Index rows, Index width, bool add);
  void (*mixColumns)(const double* x, const double* weights, Index rows, Index width, double* out);
  void (*cellProducts)(const CellProducts&);
  void (*castFootprints)(const Casting&);
  bool (*spreadPoints)(const Spreading&);
};
