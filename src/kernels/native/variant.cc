// Compiled once for each instruction set, with VARIANT naming it. Everything has internal linkage
// and no library templates are used, so that the linker cannot mix the variants' code.
#include "interface.h"

namespace {
#include "multiply.h"
#include "front.h"
#include "diagonal.h"
#include "grading.h"
#include "factor.h"
#include "solve.h"
#include "blocks.h"
#include "cells.h"
#include "footprints.h"
#include "products.h"
#include "butterflies.h"
#include "fourier.h"

template <class T>
constexpr FrontKernels frontKernels{factorFronts<T>, factorStep<T>, forward<T>, backward<T>, exercise<T>,
                                    denseProducts<T>, fourierPass<T>};
}  // namespace

#define QUOTE(name) #name
#define NAME(name) QUOTE(name)
extern const Variant VARIANT{NAME(VARIANT), frontKernels<float>, frontKernels<double>, applyStencil,
                             addSparseProduct, dots, addScaled, mixColumns, cellProducts, castFootprints,
                             spreadPoints};
