import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { InputError, messageOf } from "../core/errors.js";
import { packagePath } from "../core/package.js";
import { callFlat, type FlatPass } from "./fourier.js";
import type { Kernels } from "./kernels.js";
import { twins } from "./twins/index.js";

/** Which kernels are in use. Plain data, from which other threads load the same ones. */
export interface KernelChoice {
  readonly name: string;
  readonly addon?: string;
  /** For the user, when the native kernels are not to be had. */
  readonly warning?: string;
}

/** This thread's kernels: the TypeScript twins, until others are loaded. */
export let kernels: Kernels = twins;

/** The kernels that this processor can run, the fastest first. */
export function availableKernels({ addon }: Pick<KernelChoice, "addon">): Kernels[] {
  const variants: (Omit<Kernels, "fourierPass"> & { fourierPass: FlatPass })[] = addon
    ? createRequire(import.meta.url)(addon).variants
    : [];
  const native = variants.map((variant): Kernels => ({
    ...variant,
    fourierPass: (pass) => callFlat(variant.fourierPass, pass),
  }));
  return [...native, twins];
}

export function useKernels(choice: KernelChoice): void {
  const available = availableKernels(choice);
  const chosen = available.find(({ name }) => name === choice.name);
  if (!chosen) {
    const names = available.map(({ name }) => name).join(", ");
    throw new InputError(
      `WAVESWEEP_KERNEL: "${choice.name}" cannot run here. Choose from ${names}`,
    );
  }
  kernels = chosen;
}

const sources = packagePath("src", "kernels", "native");

function addonPath(): string {
  const hash = createHash("sha256");
  for (const file of readdirSync(sources).sort()) hash.update(readFileSync(join(sources, file)));
  // Machines that share a home folder may differ in their C and C++ libraries.
  if (existsSync("/etc/os-release")) hash.update(readFileSync("/etc/os-release"));
  const { WAVESWEEP_CACHE, XDG_CACHE_HOME } = process.env;
  const cache = WAVESWEEP_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "wavesweep");
  const name = `kernels-${process.platform}-${process.arch}-${hash.digest("hex").slice(0, 16)}`;
  return join(cache, `${name}.node`);
}

async function choose(): Promise<KernelChoice> {
  const wanted = process.env.WAVESWEEP_KERNEL;
  if (wanted === twins.name) return { name: wanted };
  try {
    const addon = addonPath();
    if (!existsSync(addon)) {
      mkdirSync(dirname(addon), { recursive: true });
      await (await import("./build.js")).buildAddon(sources, addon);
    }
    const [fastest] = availableKernels({ addon });
    return { name: wanted || fastest.name, addon };
  } catch (error) {
    const { code, syscall, stderr } = error as NodeJS.ErrnoException & { stderr?: string };
    const cause =
      code === "ENOENT" && syscall?.startsWith("spawn")
        ? "no C++ compiler was found"
        : (stderr || messageOf(error)).slice(0, 500).trim();
    const warning =
      `The native kernels could not be built: ${cause}. Using the TypeScript kernels, which are ` +
      "many times slower. Install g++ or clang++ (or set CXX), and make sure " +
      "that the cache folder (WAVESWEEP_CACHE, or ~/.cache/wavesweep) can be written.";
    return { name: twins.name, warning };
  }
}

let loading: Promise<KernelChoice> | undefined;

/** Switches this thread to the fastest kernels, compiling them into a cache on first use. */
export function loadKernels(): Promise<KernelChoice> {
  return (loading ??= choose().then((choice) => {
    useKernels(choice);
    return choice;
  }));
}
