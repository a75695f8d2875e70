// The service's state folder. Each job has jobs/ID, with its submission, its journal, its wavefield
// files and, once it has ended, its outcome.
import { closeSync, existsSync, fdatasync, mkdirSync, openSync, readdirSync } from "node:fs";
import { readSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { InputError, messageOf } from "../src/core/errors.js";
import type { Outcome } from "../src/jobs/results.js";
import { identifier } from "../src/protocol/messages.js";
import { READ_BYTES, type Submission } from "../src/protocol/requests.js";
import type { JobStatus } from "../src/protocol/status.js";
import { fieldFileName } from "./fields.js";
import { JOURNAL_FILE } from "./journal.js";
import { lockFolder } from "./lock.js";
import { readRecords, recordOf, SIGNATURE, writeAt, writeError } from "./records.js";

/** Who submitted a job, and when. */
export interface Heading {
  readonly id: string;
  readonly name: string;
  /** The name of the client's key, and the key. */
  readonly owner: string;
  readonly ownerKey: string;
  readonly submitted: string;
}

// Both files hold two records, a small one and a large one, so that a listing reads little.
const SUBMISSION = "submission";
const OUTCOME = "outcome";

export class Store {
  readonly close: () => void;
  private readonly jobs: string;

  constructor(folder: string) {
    this.jobs = join(folder, "jobs");
    try {
      mkdirSync(this.jobs, { recursive: true, mode: 0o700 });
      this.close = lockFolder(folder);
    } catch (error) {
      if (error instanceof InputError) throw error;
      throw new InputError(`--state: cannot write in ${folder}: ${messageOf(error)}`);
    }
  }

  folderOf(id: string): string {
    return join(this.jobs, id);
  }

  ids(): string[] {
    return readdirSync(this.jobs).filter((name) => identifier.safeParse(name).success);
  }

  async saveSubmission(heading: Heading, submission: Submission): Promise<void> {
    await this.write(heading.id, SUBMISSION, [heading, submission]);
  }

  /** A finished job needs its journal no longer. */
  async saveOutcome(status: JobStatus, outcome: Outcome): Promise<void> {
    await this.write(status.id, OUTCOME, [status, outcome]);
    if (outcome.status === "finished") this.remove(status.id, JOURNAL_FILE);
  }

  /** Nothing, if the service died before it had accepted the job. */
  heading(id: string): Heading | undefined {
    return this.has(id, SUBMISSION) ? (this.read(id, SUBMISSION, 0) as Heading) : undefined;
  }

  submission(id: string): Submission {
    return this.read(id, SUBMISSION, 1) as Submission;
  }

  /** Nothing, if the job has not ended. */
  finalStatus(id: string): JobStatus | undefined {
    return this.has(id, OUTCOME) ? (this.read(id, OUTCOME, 0) as JobStatus) : undefined;
  }

  outcome(id: string): Outcome {
    return this.read(id, OUTCOME, 1) as Outcome;
  }

  reopen(id: string): void {
    this.remove(id, OUTCOME);
  }

  /** The submission goes first, so that a job is never found half deleted. */
  forget(id: string): void {
    this.remove(id, SUBMISSION);
    rmSync(this.folderOf(id), { recursive: true, force: true });
  }

  readField(id: string, stage: number, offset: number): Uint8Array {
    if (!this.has(id, fieldFileName(stage)))
      throw new InputError(`Job ${id} has no wavefields of frequency number ${stage}`);
    const file = openSync(join(this.folderOf(id), fieldFileName(stage)), "r");
    try {
      const bytes = new Uint8Array(READ_BYTES);
      return bytes.subarray(0, readSync(file, bytes, 0, READ_BYTES, offset));
    } finally {
      closeSync(file);
    }
  }

  private has(id: string, name: string): boolean {
    return existsSync(join(this.folderOf(id), name));
  }

  private remove(id: string, name: string): void {
    rmSync(join(this.folderOf(id), name), { force: true });
  }

  private read(id: string, name: string, index: number): unknown {
    const path = join(this.folderOf(id), name);
    for (const { value } of readRecords(path)) if (index-- === 0) return value;
    throw new Error(`${path} is damaged`);
  }

  private async write(id: string, name: string, values: unknown[]): Promise<void> {
    const folder = this.folderOf(id);
    const draft = join(folder, `${name}.partial`);
    try {
      mkdirSync(folder, { recursive: true, mode: 0o700 });
      const file = openSync(draft, "w", 0o600);
      try {
        writeAt(file, 0, [SIGNATURE, ...values.flatMap(recordOf)]);
        await promisify(fdatasync)(file);
      } finally {
        closeSync(file);
      }
      renameSync(draft, join(folder, name));
    } catch (error) {
      rmSync(draft, { force: true });
      throw writeError(error, folder);
    }
  }
}
