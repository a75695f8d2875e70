/** Something the user gave is wrong. The message names the file or key, and the cause. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** The text of anything thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
