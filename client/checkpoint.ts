// The whole state of an iterative job, as one checksummed record that each save replaces.
import { existsSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { checkUnchanged, type Fingerprint, fingerprintOf } from "../coordinator/journal.js";
import { readRecords, recordOf, SIGNATURE, writeError } from "../coordinator/records.js";
import { InputError } from "../src/core/errors.js";
import { writeAtomically } from "../src/formats/atomic.js";

const FORMAT = 1;

export class Checkpoint<State> {
  private readonly fingerprint: Fingerprint;

  /** `identity` is what must not change before a resumption, under the names that a refusal uses. */
  constructor(
    private readonly path: string,
    identity: Record<string, unknown>,
  ) {
    this.fingerprint = fingerprintOf({ identity });
  }

  get exists(): boolean {
    return existsSync(this.path);
  }

  load(): State {
    const [record] = readRecords(this.path);
    const saved = record?.value as { format: number; fingerprint: Fingerprint; state: State };
    if (saved?.format !== FORMAT)
      throw new InputError(
        `${this.path}: ${saved ? "this version of wavesweep does not know its format" : "it is damaged"}` +
          ". Without --resume the job starts afresh",
      );
    checkUnchanged(saved.fingerprint, this.fingerprint);
    return saved.state;
  }

  /** The state is plain data. */
  async save(state: State): Promise<void> {
    const record = recordOf({ format: FORMAT, fingerprint: this.fingerprint, state });
    await writeAtomically(this.path, [SIGNATURE, ...record]).catch((error) => {
      throw writeError(error, dirname(this.path));
    });
  }

  discard(): void {
    rmSync(this.path, { force: true });
  }
}
