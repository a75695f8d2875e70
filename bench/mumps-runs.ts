// Builds the MUMPS driver, and runs it at its best on an exported system.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../src/core/package.js";

export interface MumpsRun {
  readonly version: string;
  /** OpenBLAS's own name for the kernels that it ran. */
  readonly blas: string;
  readonly threads: number;
  /** CNTL(1). With 0, MUMPS does not pivot. */
  readonly threshold: number;
  /** Seconds in each of MUMPS's phases, and their sum. */
  readonly analysis: number;
  readonly factorization: number;
  readonly solve: number;
  readonly seconds: number;
  readonly peakBytes: number;
  /** The worst of the last eight sources. Absent where no field was formed. */
  readonly residual?: number;
  /** [source][receiver][re, im] */
  readonly data: Float32Array;
}

/** Compiles the driver into a folder, and returns its path. */
export function buildDriver(folder: string): string {
  const driver = join(folder, "mumps-driver");
  const source = packagePath("bench", "mumps-driver.cc");
  const flags = ["-std=c++17", "-O2", source, "-o", driver, "-lcmumps_seq", "-lopenblas"];
  try {
    execFileSync(process.env.CXX ?? "g++", flags, { stdio: "inherit" });
  } catch (cause) {
    const packages = "g++ libmumps-seq-dev libopenblas-dev";
    throw new Error(`Cannot build the MUMPS driver. Install ${packages}, or use --no-mumps.`, {
      cause,
    });
  }
  return driver;
}

/** OpenBLAS falls back to slow kernels on a processor newer than itself, so we name the best. */
function bestBlasKernels(): string | undefined {
  const flags = readFileSync("/proc/cpuinfo", "utf8");
  return /\bavx512vl\b/.test(flags) ? "SkylakeX" : /\bavx2\b/.test(flags) ? "Haswell" : undefined;
}

/** One run on the files in `system`. The driver's source lists the settings. */
export function runMumps(
  driver: string,
  system: string,
  threads: number,
  settings: Record<string, number>,
): MumpsRun {
  const { shape } = JSON.parse(readFileSync(join(system, "grid.json"), "utf8"));
  const kernels = bestBlasKernels();
  const env = {
    ...Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !name.startsWith("OPENBLAS_")),
    ),
    OPENBLAS_CORETYPE: kernels,
    OPENBLAS_NUM_THREADS: String(threads),
    GLIBC_TUNABLES: "glibc.malloc.hugetlb=1",
  };
  const dataFile = join(system, "mumps-data.bin");
  const words = Object.entries(settings).map(([name, value]) => `${name}=${value}`);
  const figures = JSON.parse(
    execFileSync(driver, [system, dataFile, ...shape.map(String), ...words], {
      env,
      encoding: "utf8",
    }),
  );
  if (kernels && figures.blas !== kernels)
    throw new Error(`OpenBLAS ran its ${figures.blas} kernels instead of ${kernels}`);
  return {
    ...figures,
    residual: figures.residual === null ? Infinity : figures.residual,
    seconds: figures.analysis + figures.factorization + figures.solve,
    data: new Float32Array(new Uint8Array(readFileSync(dataFile)).buffer),
  };
}
