// A folder of keys: ROLE.key holds a secret key, coordinator.pub the coordinator's public key, and
// `allowed` the public keys that the coordinator admits.
import { existsSync, mkdirSync, mkdtempSync, readFileSync } from "node:fs";
import { readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { InputError, messageOf } from "../core/errors.js";
import { decodeText } from "../formats/encoding.js";
import { type Identity, KEY_PATTERN, type KeyPair, keyPair } from "./curve.js";

export type Role = "worker" | "client";

export interface Allowance {
  readonly role: Role;
  readonly name: string;
}

const SECRET = "wavesweep-secret-key-1";
const PUBLIC = "wavesweep-public-key-1";
const ALLOWED_HEADING = "# wavesweep allowed keys, format 1: ROLE PUBLIC-KEY NAME\n";
const NAME = /^[\w.@-]{1,64}$/;

export function keysFolder(flag?: string): string {
  const config = process.env.XDG_CONFIG_HOME || join(homedir(), ".config");
  return resolve(flag ?? (process.env.WAVESWEEP_KEYS || join(config, "wavesweep", "keys")));
}

function readKey(path: string, kind: string): string {
  let words: string[];
  try {
    words = decodeText(readFileSync(path)).trim().split(/\s+/);
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === "ENOENT";
    const advice = "no such file. Name a folder from `wavesweep keygen` with --keys";
    throw new InputError(`${path}: ${missing ? advice : messageOf(error)}`);
  }
  if (words.length !== 2 || words[0] !== kind || !KEY_PATTERN.test(words[1]))
    throw new InputError(`${path}: expected "${kind}" and 64 hexadecimal digits`);
  return words[1];
}

export function readKeyPair(folder: string, role: Role | "coordinator"): KeyPair {
  const path = join(folder, `${role}.key`);
  const secretKey = readKey(path, SECRET);
  if (statSync(path).mode & 0o077)
    throw new InputError(`${path}: other users can use this secret; \`chmod 600\` it`);
  return keyPair(secretKey);
}

export function readIdentity(folder: string, role: Role): Identity {
  const keys = readKeyPair(folder, role);
  return { keys, serverKey: readKey(join(folder, "coordinator.pub"), PUBLIC) };
}

/** By public key. */
export function readAllowed(folder: string): Map<string, Allowance> {
  const path = join(folder, "allowed");
  if (!existsSync(path)) throw new InputError(`${path}: no such file`);
  if (statSync(path).mode & 0o022)
    throw new InputError(`${path}: other users can add their keys to it; \`chmod 600\` it`);
  const allowed = new Map<string, Allowance>();
  const lines = decodeText(readFileSync(path)).split(/\r\n?|\n/);
  for (const [at, line] of lines.entries()) {
    const [role, key = "", name = "", extra] = line.replace(/#.*/, "").trim().split(/\s+/);
    if (role === "") continue;
    if (
      (role !== "worker" && role !== "client") ||
      !KEY_PATTERN.test(key) ||
      !NAME.test(name) ||
      extra
    )
      throw new InputError(`${path}, line ${at + 1}: expected worker or client, a key and a name`);
    allowed.set(key, { role, name });
  }
  return allowed;
}

function writePrivately(path: string, text: string): void {
  writeFileSync(path, text, { mode: 0o600, flag: "wx" });
}

/** Fills a new private folder and moves it into place, so that nobody sees half of it. */
function createFolder(folder: string, files: Record<string, string>): void {
  if (existsSync(folder) && !(statSync(folder).isDirectory() && readdirSync(folder).length === 0))
    throw new InputError(`${folder} exists and is not an empty folder; keys are never replaced`);
  let draft: string | undefined;
  try {
    mkdirSync(dirname(folder), { recursive: true });
    draft = mkdtempSync(`${folder}.`);
    for (const [name, text] of Object.entries(files)) writePrivately(join(draft, name), text);
    renameSync(draft, folder);
  } catch (error) {
    if (draft) rmSync(draft, { recursive: true, force: true });
    throw new InputError(`Cannot make keys in ${folder}: ${messageOf(error)}`);
  }
}

/** Makes keys for a coordinator, its workers and one client. */
export function createKeys(folder: string): void {
  const [coordinator, worker, client] = [keyPair(), keyPair(), keyPair()];
  createFolder(folder, {
    "coordinator.key": `${SECRET} ${coordinator.secretKey}\n`,
    "coordinator.pub": `${PUBLIC} ${coordinator.publicKey}\n`,
    "worker.key": `${SECRET} ${worker.secretKey}\n`,
    "client.key": `${SECRET} ${client.secretKey}\n`,
    allowed: `${ALLOWED_HEADING}worker ${worker.publicKey} workers\nclient ${client.publicKey} owner\n`,
  });
}

/** Makes keys unless the folder has them, or another process makes them first. */
export function ensureKeys(folder: string): void {
  try {
    createKeys(folder);
  } catch (error) {
    if (!existsSync(join(folder, "coordinator.pub"))) throw error;
  }
}

/** Allows one more key, and puts in `out` all that its holder needs. */
export function addKey(folder: string, { role, name }: Allowance, out: string): void {
  if (!NAME.test(name))
    throw new InputError(`--name: ${JSON.stringify(name)} is not 1 to 64 letters, digits or _.@-`);
  if ([...readAllowed(folder).values()].some((other) => other.name === name))
    throw new InputError(`--name: ${join(folder, "allowed")} has a key called ${name} already`);
  const { secretKey, publicKey } = keyPair();
  createFolder(out, {
    [`${role}.key`]: `${SECRET} ${secretKey}\n`,
    "coordinator.pub": `${PUBLIC} ${readKey(join(folder, "coordinator.pub"), PUBLIC)}\n`,
  });
  const path = join(folder, "allowed");
  const listed = decodeText(readFileSync(path)).trimEnd();
  writePrivately(`${path}.${process.pid}`, `${listed}\n${role} ${publicKey} ${name}\n`);
  renameSync(`${path}.${process.pid}`, path);
}
