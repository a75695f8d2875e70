// A run's output folder. Results collect in its checkpoint folder, and move up only when all of
// them are whole, so that a run that fails leaves those of an earlier one as they were.
import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { isFieldFile } from "../coordinator/fields.js";
import { JOURNAL_FILE } from "../coordinator/journal.js";
import { lockFolder } from "../coordinator/lock.js";
import { writeError } from "../coordinator/records.js";
import { InputError, messageOf } from "../src/core/errors.js";
import { writeAtomically } from "../src/formats/atomic.js";
import { writeNpy } from "../src/formats/npy.js";
import type { ComplexArray } from "../src/jobs/forward.js";
import type { Report } from "../src/jobs/report.js";

export const TICKET_FILE = "ticket.json";
const UNFINISHED_REPORT = "report-unfinished.json";

/** Indented, but with each list of numbers on one line. */
export function formatReport(report: unknown): string {
  const text = JSON.stringify(report, null, 2);
  // A string cannot hold a line break, so these brackets are never inside one.
  return `${text.replace(/\[\n([^"[\]{}]*)\]/g, (_, items) => `[${items.trim().replace(/\n */g, " ")}]`)}\n`;
}

export class OutputFolder {
  /** For the journal and the growing wavefield files. */
  readonly checkpoint: string;
  private readonly unlock: () => void;
  private readonly created?: string;

  constructor(readonly directory: string) {
    this.checkpoint = join(directory, ".checkpoint");
    try {
      this.created = mkdirSync(directory, { recursive: true });
      mkdirSync(this.checkpoint, { recursive: true, mode: 0o700 });
      this.unlock = lockFolder(this.checkpoint);
    } catch (error) {
      if (error instanceof InputError) throw error;
      if ((error as NodeJS.ErrnoException).code === "ENOSPC") throw writeError(error, directory);
      throw new InputError(`output.directory: cannot write in ${directory}: ${messageOf(error)}`);
    }
  }

  /** Where the unfinished run in this folder, if there is one, keeps its finished blocks. */
  get unfinishedRun(): "local" | "remote" | undefined {
    if (existsSync(join(this.checkpoint, TICKET_FILE))) return "remote";
    return existsSync(join(this.checkpoint, JOURNAL_FILE)) ? "local" : undefined;
  }

  /** Drops what an unfinished run left, so that a new one can begin. */
  startAfresh(): void {
    for (const name of readdirSync(this.checkpoint))
      if (name !== "lock") rmSync(join(this.checkpoint, name), { recursive: true, force: true });
  }

  /** Returns the names of wavefield files of an earlier run that nothing has replaced. */
  async publish(arrays: Record<string, ComplexArray>, report: Report): Promise<string[]> {
    const { checkpoint, directory } = this;
    try {
      for (const [name, array] of Object.entries(arrays))
        await writeNpy(join(checkpoint, `${name}.npy`), { ...array, complex: true });
      const written = Object.keys(arrays).map((name) => `${name}.npy`);
      await writeAtomically(join(checkpoint, "report.json"), formatReport(report));
      const fields = readdirSync(checkpoint).filter(isFieldFile);
      for (const name of [...fields, ...written, "report.json"])
        renameSync(join(checkpoint, name), join(directory, name));
      rmSync(join(directory, UNFINISHED_REPORT), { force: true });
      return readdirSync(directory).filter((name) => isFieldFile(name) && !fields.includes(name));
    } catch (error) {
      throw writeError(error, directory);
    }
  }

  /** The report of a run that did not finish never replaces one that describes data. */
  async reportUnfinished(report: Report): Promise<void> {
    const name = existsSync(join(this.directory, "data.npy")) ? UNFINISHED_REPORT : "report.json";
    await writeAtomically(join(this.directory, name), formatReport(report));
  }

  discardCheckpoint(): void {
    rmSync(this.checkpoint, { recursive: true, force: true });
  }

  /** Also removes the folders that it made, if nothing came of them. */
  close(): void {
    this.unlock();
    for (const folder of this.created ? [this.checkpoint, this.directory] : [this.checkpoint])
      if (existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
  }
}
