import type { Host } from "../../kernels/host.js";
import { bicgstab } from "../../linalg/bicgstab.js";
import { gmres } from "../../linalg/gmres.js";
import { stationary } from "../../linalg/stationary.js";
import type { Exchange } from "../exchange.js";
import type { SweepOptions } from "../method.js";
import { closureOf } from "./closures.js";
import { JacobiSweeps } from "./jacobi.js";
import type { Layer } from "./layer.js";
import type { LayerProgram } from "./program.js";
import { Sweeps } from "./sweeps.js";

const SWEEPS = { "gauss-seidel": Sweeps, jacobi: JacobiSweeps };
export const KRYLOV = { gmres, bicgstab, none: stationary };

/** Prepares a layer for the sweeps that a job asks for. The result makes the program of each run. */
export async function sweepsFor(
  host: Host,
  layer: Layer,
  { sweep = "gauss-seidel", krylov = "gmres", closure = "jump" }: SweepOptions = {},
): Promise<(host: Host, exchange: Exchange, width: number) => LayerProgram> {
  const variant = {
    krylov: KRYLOV[krylov],
    closure: closure === "jump" ? undefined : await closureOf(host, layer, closure),
  };
  return (host, exchange, width) => new SWEEPS[sweep](host, exchange, layer, width, variant);
}
