// The arguments of the loops of projection tomography. Their contracts are in ../footprints.ts.
#pragma once

constexpr Index MOST_SPREAD_TAPS = 8, MOST_CHANNELS = 3, MOST_TAPS = 512;

struct Footprint {
  const double* weights;
  Index taps, phases;
};

struct Casting {
  Footprint footprint;
  double *volume, *image;
  Index dimensions, slices, shape[3], detector[2];
  double origin[2], steps[6];
  bool adjoint;
};

struct Spreading {
  Footprint footprint;
  const double *points, *values;
  double* grid;
  Index count, channels, shape[3];
};
