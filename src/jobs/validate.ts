// Checks a job against its schema, with messages that name the key and the cause.
import * as z from "zod/mini";
import { InputError } from "../core/errors.js";

type Issue = z.core.$ZodIssue;

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      // Two swapped letters are the smallest slip.
      const swapped =
        (a[i] === b[j + 1] && a[i + 1] === b[j]) || (a[i] === b[j - 1] && a[i - 1] === b[j]);
      const change = a[i] === b[j] ? 0 : swapped ? 0.25 : 1;
      next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + change));
    }
    row = next;
  }
  return row[b.length];
}

const synonyms = new Map(
  Object.entries({
    vp: "velocity",
    rho: "density",
    qp: "q",
    dx: "spacing",
    ppw: "pointsPerWavelength",
    path: "file",
    dt: "interval",
    epsilon: "permittivity",
    eps: "permittivity",
    mu: "permeability",
    sigma: "conductivity",
  }),
);

/** The known word that was most probably meant. */
export function nearest(word: string, known: readonly string[]): string {
  const typed = word.slice(0, 64).toLowerCase();
  const synonym = synonyms.get(typed);
  if (synonym && known.includes(synonym)) return synonym;
  const distance = (name: string): number =>
    typed.length > 2 && name.startsWith(typed) ? 0.75 : editDistance(typed, name);
  return known.reduce((a, b) => (distance(b.toLowerCase()) < distance(a.toLowerCase()) ? b : a));
}

function show(value: unknown): string {
  if (ArrayBuffer.isView(value)) return `a ${value.constructor.name}`;
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (value === null) return "nothing";
  if (typeof value === "object") return "a set of keys";
  return typeof value === "string" ? JSON.stringify(value.slice(0, 60)) : String(value);
}

/** An object that refuses unknown keys and suggests the nearest known one. */
export function section<Shape extends z.core.$ZodLooseShape>(
  shape: Shape,
): z.ZodMiniObject<Shape, z.core.$strict> {
  const suggest = (key: string): string =>
    `unknown key ${show(key)}; did you mean "${nearest(key, Object.keys(shape))}"?`;
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? issue.keys.slice(0, 5).map(suggest).join(" ")
        : undefined,
  }) as z.ZodMiniObject<Shape, z.core.$strict>;
}

/** One of some words. Those in `planned` are known, but refused as not available. */
export function choice<const Words extends readonly string[]>(
  words: Words,
  planned: readonly string[] = [],
): z.ZodMiniEnum<z.core.util.ToEnum<Words[number]>> {
  const list = words.join(", ");
  return z.enum(words, {
    error: ({ input }) => {
      if (typeof input !== "string") return `expected one of ${list}, got ${show(input)}`;
      return planned.includes(input)
        ? `${input} is not available in this version; choose from ${list}`
        : `${show(input)} is unknown; did you mean "${nearest(input, words)}"? The choices are ${list}`;
    },
  });
}

/** Alternatives that differ in their JSON type, so that a value's type says which was meant. */
export function either<const Forms extends readonly z.core.SomeType[]>(
  expected: string,
  forms: Forms,
): z.ZodMiniUnion<Forms> {
  return z.union(forms, {
    error: ({ input }) =>
      input === undefined
        ? `missing; give ${expected}`
        : `expected ${expected}, got ${show(input)}`,
  });
}

const typeNames: Record<string, string> = {
  number: "a finite number",
  int: "a whole number",
  string: "text",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "a set of keys",
};

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  const got = `got ${show(issue.input)}`;
  if (issue.input === undefined) return "missing";
  if (issue.code === "invalid_type")
    return `expected ${typeNames[issue.expected] ?? issue.expected}, ${got}`;
  if (issue.code !== "too_small" && issue.code !== "too_big") return undefined;
  const bound =
    issue.code === "too_small"
      ? `${issue.inclusive === false ? "more than" : "at least"} ${issue.minimum}`
      : `${issue.inclusive === false ? "less than" : "at most"} ${issue.maximum}`;
  if (issue.origin === "string") return "must not be empty";
  return issue.origin === "array" ? `needs ${bound} entries, ${got}` : `must be ${bound}, ${got}`;
}

function isWrongForm(issue: Issue): boolean {
  if (issue.path.length > 0) return false;
  if (issue.code === "invalid_union") return issue.errors.every((form) => form.some(isWrongForm));
  return (
    issue.code === "invalid_value" || (issue.code === "invalid_type" && issue.expected !== "int")
  );
}

function linesOf(issue: Issue, within: readonly PropertyKey[]): string[] {
  const path = [...within, ...issue.path];
  const meant =
    issue.code === "invalid_union" && issue.errors.find((form) => !form.some(isWrongForm));
  if (meant) return meant.flatMap((inner) => linesOf(inner, path));
  const key = path
    .map((part) => (typeof part === "number" ? `[${part}]` : `.${String(part)}`))
    .join("")
    .replace(/^\./, "");
  return [key ? `${key}: ${issue.message}` : issue.message];
}

/** The input with its defaults filled in, or an error that lists the first few faults. */
export function validate<Schema extends z.ZodMiniType>(
  schema: Schema,
  input: unknown,
): z.output<Schema> {
  const result = schema.safeParse(input, { error: explain });
  if (result.success) return result.data;
  const lines = result.error.issues.flatMap((issue) => linesOf(issue, []));
  // A misspelt key also shows up as a missing one, so the spelling comes first.
  const rank = (line: string): number => (line.includes("unknown key") ? 0 : 1);
  const shown = lines.sort((a, b) => rank(a) - rank(b)).slice(0, 5);
  if (lines.length > 5) shown.push(`and ${lines.length - 5} more`);
  throw new InputError(shown.join("\n  "));
}

/** Runs `body`, putting a key or a file's name in front of any complaint about the input. */
export async function within<T>(key: string, body: () => T | Promise<T>): Promise<T> {
  try {
    return await body();
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${key}: ${error.message}`) : error;
  }
}
