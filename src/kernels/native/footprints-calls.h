// The boundary of the loops in footprints.h. Included inside the addon's namespace.

struct FootprintCall : Call {
  Napi::Object job = object(0);

  Index lengthOf(const char* key) const { return job.Get(key).As<Napi::Array>().Length(); }

  // Copies a list of numbers, none so large that a position could overflow.
  template <class T> void list(const char* key, Index length, T* out) const {
    need(lengthOf(key) == length, key);
    for (uint32_t at = 0; at < length; at++) {
      const double value = job.Get(key).As<Napi::Object>().Get(at).As<Napi::Number>().DoubleValue();
      need(value > -1e9 && value < 1e9, key);
      out[at] = value;
    }
  }

  // An array over the axes listed at `axes`, which go to `shape`.
  double* grid(const char* key, const char* axes, Index count, Index* shape, double numbers) const {
    list(axes, count, shape);
    for (Index axis = 0; axis < count; axis++) need(shape[axis] > 0, axes), numbers *= shape[axis];
    const auto values = doubles(job.Get(key));
    need(values.length == numbers, key);
    return values.data;
  }

  Footprint footprint(Index axes, Index mostTaps) const {
    const auto table = job.Get("footprint").As<Napi::Object>();
    const auto weights = doubles(table.Get("weights"));
    const Index taps = whole(table.Get("taps")), phases = whole(table.Get("phases")), each = (phases + 1) * taps;
    need(taps >= 2 && taps <= mostTaps && taps % 2 == 0 && phases >= 1 && phases <= 65536 &&
             weights.length == (axes == 1 ? each : each * each), "footprint");
    return {weights.data, taps, phases};
  }
};

void castFootprints(const Napi::CallbackInfo& info) {
  const FootprintCall call{{info}};
  Casting p{};
  const Index n = p.dimensions = call.lengthOf("shape");
  p.slices = call.whole(call.job.Get("slices")), p.adjoint = call.job.Get("adjoint").ToBoolean();
  call.need((n == 2 && p.slices >= 1) || (n == 3 && p.slices == 1), "slices");
  p.footprint = call.footprint(n - 1, MOST_TAPS);
  p.volume = call.grid("volume", "shape", n, p.shape, p.slices);
  p.image = call.grid("image", "detector", n - 1, p.detector, p.slices);
  call.list("origin", n - 1, p.origin);
  call.list("steps", n * (n - 1), p.steps);
  call.variant.castFootprints(p);
}

void spreadPoints(const Napi::CallbackInfo& info) {
  const FootprintCall call{{info}};
  const auto points = call.doubles(call.job.Get("points")), values = call.doubles(call.job.Get("values"));
  Spreading p{call.footprint(1, MOST_SPREAD_TAPS), points.data, values.data, nullptr, points.length / 3,
              call.whole(call.job.Get("channels")), {}};
  call.need(p.channels >= 1 && p.channels <= MOST_CHANNELS && values.length >= p.count * p.channels, "values");
  p.grid = call.grid("grid", "shape", 3, p.shape, p.channels);
  call.need(call.variant.spreadPoints(p), "points");
}
