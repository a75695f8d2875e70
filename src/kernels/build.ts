import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdtemp, rename, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import lockfile from "proper-lockfile";

const VARIANTS: Record<string, string[]> = {
  ...(process.arch === "x64" && {
    avx512: ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mprefer-vector-width=512"],
    avx2: ["-mavx2", "-mfma"],
  }),
  simd128: [],
};

const COMMON = ["-std=c++17", "-fPIC", "-fvisibility=hidden", "-c"];
const TUNING = ["-O3", "-ffp-contract=fast", "-fopenmp-simd", "-fno-exceptions", "-fno-math-errno"];

async function compile(sources: string, target: string): Promise<void> {
  const require = createRequire(import.meta.url);
  const headers = [
    dirname(require.resolve("node-addon-api/package.json")),
    require("node-api-headers").include_dir,
  ].map((folder) => `-I${folder}`);
  const [compiler, ...own] = (process.env.CXX || "c++").trim().split(/\s+/);
  const cwd = await mkdtemp(`${target}.build-`);
  const run = (...flags: string[]): Promise<unknown> =>
    promisify(execFile)(compiler, [...own, ...flags], { cwd });
  try {
    const boundary = ["-O1", "-DNAPI_CPP_EXCEPTIONS", "-DNAPI_VERSION=8", ...headers];
    const outcomes = await Promise.allSettled([
      run(...COMMON, ...boundary, join(sources, "addon.cc"), "-o", "addon.o"),
      ...Object.entries(VARIANTS).map(([name, flags]) => {
        const files = [join(sources, "variant.cc"), "-o", `${name}.o`];
        return run(...COMMON, ...TUNING, ...flags, `-DVARIANT=${name}`, ...files);
      }),
    ]);
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
    const objects = ["addon", ...Object.keys(VARIANTS)].map((name) => `${name}.o`);
    const late = process.platform === "darwin" ? ["-undefined", "dynamic_lookup"] : [];
    await run("-shared", ...late, ...objects, "-o", "kernels.node");
    await rename(join(cwd, "kernels.node"), target);
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

/** Compiles the addon to `target`, unless another process does so first. */
export async function buildAddon(sources: string, target: string): Promise<void> {
  const release = await lockfile.lock(target, {
    realpath: false,
    retries: { retries: 1200, factor: 1, minTimeout: 250 },
    // The lock only saves work: the result arrives by renaming.
    onCompromised: () => {},
  });
  try {
    if (existsSync(target)) return;
    process.stderr.write("Compiling the native kernels (once for each version)…\n");
    await compile(sources, target);
  } finally {
    await release().catch(() => {});
  }
}
