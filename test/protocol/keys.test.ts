import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { addKey, createKeys, ensureKeys } from "../../src/protocol/keys.js";
import { readAllowed, readIdentity } from "../../src/protocol/keys.js";

let folder, keys;
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "keys-"));
  createKeys((keys = join(folder, "keys")));
});
afterEach(() => rmSync(folder, { recursive: true }));

test("new keys are closed to other users, and are never replaced", () => {
  for (const name of [".", ...readdirSync(keys)])
    expect(statSync(join(keys, name)).mode & 0o077).toBe(0);
  const before = readIdentity(keys, "worker");
  expect(() => createKeys(keys)).toThrow(/never replaced/);
  ensureKeys(keys);
  expect(readIdentity(keys, "worker")).toEqual(before);
});

test("an added key is allowed, and its folder holds no other secret", () => {
  const out = join(folder, "guest");
  addKey(keys, { role: "client", name: "guest" }, out);
  expect(readdirSync(out)).toEqual(["client.key", "coordinator.pub"]);
  const { publicKey } = readIdentity(out, "client").keys;
  expect(readAllowed(keys).get(publicKey)).toEqual({ role: "client", name: "guest" });
  expect(() => addKey(keys, { role: "client", name: "a\nworker" }, `${out}2`)).toThrow(/--name/);
});

test("files that others can read or change are refused", () => {
  chmodSync(join(keys, "client.key"), 0o644);
  expect(() => readIdentity(keys, "client")).toThrow(/chmod 600/);
  chmodSync(join(keys, "allowed"), 0o666);
  expect(() => readAllowed(keys)).toThrow(/chmod 600/);
});

test("the list survives an editor's line ends and marks, and names a bad line", () => {
  const path = join(keys, "allowed");
  const [text, allowed] = [readFileSync(path, "utf8"), readAllowed(keys)];
  writeFileSync(path, `\ufeff${text.replaceAll("\n", " \r\n").replaceAll(" ", "\t")}`);
  expect(readAllowed(keys)).toEqual(allowed);
  writeFileSync(path, `${text}client 1234 short\n`);
  expect(() => readAllowed(keys)).toThrow(/line 4/);
});
