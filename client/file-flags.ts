// The flags that describe a data file. They mirror a job's keys, and client/files.ts checks them.
import type { Command } from "commander";

/** "1601,401" or "1601x401" */
export function parseNumbers(text: string): number[] {
  return text
    .replace(/^\[|\]$/g, "")
    .split(/[,x×]/)
    .map((part) => (part.trim() ? Number(part) : NaN));
}

export function withFileFlags(command: Command): Command {
  return command
    .option("--shape <nx,nz>", "nodes per axis; a raw file needs it", parseNumbers)
    .option("--spacing <metres>", "one number, or dx,dz", parseNumbers)
    .option("--origin <x,z>", "where node 0 lies, in metres", parseNumbers)
    .option("--axes <order>", "the file's axes, slowest first: xz, zx, xyz, …")
    .option("--units <units>", "the units of the values, such as km/s")
    .option(
      "--format <name>",
      "raw, npy, segy, su, rsf, mat, hdf5, mrc, star, tiff or text (default: detect)",
    )
    .option("--dtype <type>", "the stored number type, such as float32 or int16")
    .option("--endian <order>", "little or big")
    .option("--variable <name>", "which array of a MATLAB, HDF5 or STAR file")
    .option("--decimal <mark>", "point or comma, for text")
    .option("--skip-bytes <count>", "bytes before the first value of a raw file", Number)
    .option("--inline-byte <byte>", "where SEG-Y trace headers hold the inline", Number)
    .option("--crossline-byte <byte>", "where they hold the crossline", Number);
}
