// From a job's `solver.schwarz` to a scheme that is known to work.
import { InputError } from "../../core/errors.js";
import {
  presets,
  type Scheme,
  type SchwarzKeys,
  type SchwarzMethod,
} from "../../methods/schwarz/settings.js";

function refuse(key: keyof SchwarzKeys, cause: string): never {
  throw new InputError(`solver.schwarz.${key}: ${cause}`);
}

export function schemeFor(
  method: SchwarzMethod,
  keys: SchwarzKeys = {},
): Scheme & { thickness?: number } {
  if (keys.preset && method !== "schwarz")
    refuse("preset", `${method} is a preset itself. Use method: schwarz`);
  const name = method === "schwarz" ? (keys.preset ?? "parallel") : method;
  const base: Scheme & { thickness?: number } = presets[name];
  const { low = keys.condition ?? base.low, high = keys.condition ?? base.high } = keys;
  const { order = base.order, form = base.form } = keys;
  const weighted = form === "deferred" || form === "residual";
  const { weights = weighted ? base.weights : "ras" } = keys;
  const bothGiven = low === "dirichlet" && high === "dirichlet";
  // A whole field holds one value on a shared plane, and strips solved at once would each need their own.
  const usual = bothGiven ? 2 : order === "parallel" && form !== "interface" ? 1 : 0;
  const { overlap = base.special ? 0 : Math.max(base.overlap, usual) } = keys;
  const scheme = { ...base, low, high, order, form, weights, overlap };

  if (base.special === "two-step")
    for (const [key, value] of Object.entries(keys))
      if (key !== "preset" && value !== undefined) refuse(key as "low", "two-step has no settings");
  if (base.special === "source-transfer") {
    for (const key of ["order", "weights", "overlap"] as const)
      if (scheme[key] !== base[key]) refuse(key, `source transfer takes only ${base[key]}`);
    if (form === "deferred" || form === "interface")
      refuse(
        "form",
        "source transfer changes its strips between the sweeps, so it takes transmission or residual",
      );
  }
  if (weights === "ash" && !weighted)
    refuse("weights", `ash is for the deferred and residual forms, not ${form}`);
  if (bothGiven && overlap === 0 && !base.special)
    refuse(
      "overlap",
      "with dirichlet on both sides, no strip would solve for the plane at a cut. Give at least 1",
    );
  return scheme;
}
