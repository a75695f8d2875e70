import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { InputError } from "../src/core/errors.js";

const RENEW_MS = 10_000;
/** Whether a process on another machine is alive shows only in the age of its lock. */
const STALE_MS = 60_000;

/** The start time of a process, from /proc. A zombie, or a reused id, holds no lock. */
function birthOf(pid: number): string | undefined {
  try {
    const fields = readFileSync(`/proc/${pid}/stat`, "latin1").split(") ").at(-1)!.split(" ");
    return fields[0] === "Z" ? "dead" : fields[19];
  } catch {
    return undefined;
  }
}

function holderOf(path: string): string | undefined {
  try {
    const { host, pid, birth } = JSON.parse(readFileSync(path, "utf8"));
    const holder = `process ${pid} on ${host}`;
    if (host !== hostname()) {
      const isFresh = Date.now() - statSync(path).mtimeMs < STALE_MS;
      return isFresh ? `${holder}; if that has died, try again in a minute` : undefined;
    }
    if (birth !== undefined) return birthOf(pid) === birth ? holder : undefined;
    process.kill(pid, 0);
    return holder;
  } catch {
    return undefined;
  }
}

/** Keeps a second process from writing the same journals. Returns the function that unlocks. */
export function lockFolder(folder: string): () => void {
  const path = join(folder, "lock");
  const claim = JSON.stringify({ host: hostname(), pid: process.pid, birth: birthOf(process.pid) });
  try {
    writeFileSync(path, claim, { flag: "wx" });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    const holder = holderOf(path);
    if (holder) throw new InputError(`${folder} is in use by wavesweep, as ${holder}`);
    writeFileSync(path, claim);
  }
  const renewal = setInterval(() => {
    try {
      utimesSync(path, new Date(), new Date());
    } catch {
      // The folder was removed, which the next write will report.
    }
  }, RENEW_MS).unref();
  return () => {
    clearInterval(renewal);
    rmSync(path, { force: true });
  };
}
