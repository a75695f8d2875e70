import type { Shape } from "./box.js";

/** A regular grid in metres. Node 0 is at `origin`, and depth increases downward. */
export interface Grid {
  readonly shape: Shape;
  readonly spacing: readonly number[];
  readonly origin: readonly number[];
}
