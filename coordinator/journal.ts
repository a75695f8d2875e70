// A job's finished blocks, kept in its folder so that they outlive the process.
import { closeSync, existsSync, ftruncateSync, openSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../src/core/errors.js";
import { version } from "../src/core/package.js";
import type { StageSummary } from "../src/jobs/results.js";
import type { Block, AnyWorkload } from "../src/jobs/work.js";
import type { Convergence } from "../src/methods/method.js";
import type { FieldPiece } from "../src/methods/orders.js";
import { encode } from "../src/protocol/codec.js";
import { FieldsOnDisk, type FieldStore } from "./fields.js";
import { digestOf, readRecords, recordOf, SIGNATURE, writeAt, writeError } from "./records.js";

export const JOURNAL_FILE = "journal";

export interface Entry {
  readonly block: Block;
  readonly summary: StageSummary;
  readonly convergence: Convergence;
  /** From `Workload.combine`. */
  readonly value: unknown;
}

/** What must be the same for finished blocks to be of use. */
export interface Fingerprint {
  readonly version: string;
  readonly digests: Record<string, string>;
}

export function fingerprintOf({ identity }: Pick<AnyWorkload, "identity">): Fingerprint {
  const digests = Object.entries(identity).map(([name, value]) => [
    name,
    digestOf(encode(value)).toString("hex"),
  ]);
  return { version, digests: Object.fromEntries(digests) };
}

export function checkUnchanged(before: Fingerprint, now: Fingerprint): void {
  const changed = Object.keys(now.digests).filter((at) => before.digests[at] !== now.digests[at]);
  const cause =
    before.version !== now.version
      ? `it was started by wavesweep ${before.version}, and this is ${now.version}`
      : changed.length > 0 && `since it was started, these have changed: ${changed.join("; ")}`;
  if (cause)
    throw new InputError(`Cannot resume the job: ${cause}. Without --resume it starts afresh`);
}

export class Journal implements FieldStore {
  private readonly fields: FieldsOnDisk;
  private file?: number;
  private end = 0;
  private pending: Promise<void> = Promise.resolve();

  /** The folder must exist. Unless `resume` is set, whatever an earlier run left there goes. */
  constructor(
    private readonly folder: string,
    private readonly workload: AnyWorkload,
    private readonly resume: boolean,
  ) {
    this.fields = new FieldsOnDisk(folder, workload.fields);
  }

  /** Passes each block that is already finished to `replay`, and makes ready for more. */
  open(replay: (entry: Entry) => void): void {
    const path = join(this.folder, JOURNAL_FILE);
    const fingerprint = fingerprintOf(this.workload);
    const records = this.resume && existsSync(path) ? readRecords(path) : undefined;
    try {
      const head = records?.next().value;
      if (head) checkUnchanged(head.value as Fingerprint, fingerprint);
      // Blocks without their wavefields are of no use, and neither is a journal without its head.
      const usable = head && this.fields.areAllThere();
      if (usable) {
        this.end = head.end;
        for (const { value, end } of records!) {
          replay(value as Entry);
          this.end = end;
        }
        this.file = openSync(path, "r+");
        ftruncateSync(this.file, this.end);
      } else {
        rmSync(path, { force: true });
        this.fields.create();
        this.file = openSync(path, "w", 0o600);
        this.end = writeAt(this.file, 0, [SIGNATURE, ...recordOf(fingerprint)]);
      }
    } catch (error) {
      throw writeError(error, this.folder);
    } finally {
      records?.return(undefined);
    }
  }

  write(stage: number, first: number, piece: FieldPiece): void {
    try {
      this.fields.write(stage, first, piece);
    } catch (error) {
      throw writeError(error, this.folder);
    }
  }

  /**
   * Once this resolves, the block survives the death of the process. A power cut can take the last
   * records, which their checksums reveal; wavefields have none, so they reach the disk first.
   */
  append(entry: Entry): Promise<void> {
    const appended = this.pending.then(async () => {
      try {
        if (this.workload.fields.length > 0) await this.fields.flush(entry.block.stage);
        this.end = writeAt(this.file!, this.end, recordOf(entry));
      } catch (error) {
        throw writeError(error, this.folder);
      }
    });
    this.pending = appended.catch(() => {});
    return appended;
  }

  async close(): Promise<void> {
    await this.pending;
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }
}
