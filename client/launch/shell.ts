import { execFile } from "node:child_process";
import { packagePath } from "../../src/core/package.js";

/** This very wavesweep, as a command. */
export const SELF = [process.execPath, packagePath("dist", "cli.js")] as const;

/** Words for a POSIX shell, each of which stays one word and means only itself. */
export function quote(...words: readonly string[]): string {
  const one = (word: string): string =>
    /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
  return words.map(one).join(" ");
}

/** Runs a program without a shell, and gives what it printed. A failure quotes its own words. */
export function runProgram(
  [program, ...args]: readonly string[],
  input = "",
): Promise<{ stdout: string; stderr: string }> {
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, (error, stdout, stderr) => {
      if (!error) resolve({ stdout, stderr });
      else if (error.code === "ENOENT") reject(new Error(`${program} is not on the PATH here`));
      else
        reject(new Error(stderr.trim() || `${program} ended with ${error.code ?? error.signal}`));
    });
    child.stdin!.on("error", () => {}).end(input);
  });
}
