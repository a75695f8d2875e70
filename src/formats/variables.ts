// Files that hold several named arrays.
import type { Shape } from "../core/box.js";
import { InputError } from "../core/errors.js";
import { formatShape } from "./array.js";
import { type Bytes, fileError } from "./bytes.js";

export interface Variable {
  readonly name: string;
  readonly shape: Shape;
}

/** The file has more than one array that could be meant. */
export class SeveralArrays extends InputError {
  constructor(
    message: string,
    readonly names: readonly string[],
  ) {
    super(message);
  }
}

export function listVariables(variables: readonly Variable[]): string {
  const listed = variables.slice(0, 20).map(({ name, shape }) => `${name} (${formatShape(shape)})`);
  return listed.join(", ") + (variables.length > 20 ? ", …" : "");
}

/** The numeric array of this name or, without a name, the only one that is more than a list. */
export function chooseVariable<T extends Variable>(
  file: Bytes,
  variables: readonly T[],
  name?: string,
): T {
  if (variables.length === 0) throw fileError(file, "it holds no numeric array that can be read");
  if (name !== undefined) {
    const found = variables.find((variable) => variable.name === name.replace(/^\//, ""));
    if (found) return found;
    throw fileError(
      file,
      `variable "${name}" is not one of its numeric arrays: ${listVariables(variables)}`,
    );
  }
  const rank = ({ shape }: Variable): number => Math.min(2, shape.filter((n) => n > 1).length);
  const highest = variables.reduce((most, variable) => Math.max(most, rank(variable)), 0);
  const candidates = variables.filter((variable) => rank(variable) === highest);
  if (candidates.length === 1) return candidates[0];
  throw new SeveralArrays(
    `${file.name}: it holds several arrays; set variable to one of ${listVariables(candidates)}`,
    candidates.map((variable) => variable.name),
  );
}
