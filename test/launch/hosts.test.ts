import { expect, test } from "vitest";
import { parseHosts, readHosts } from "../../client/launch/hosts.js";
import { InputError } from "../../src/core/errors.js";
import { packagePath } from "../../src/core/package.js";

const names = (text: string) => parseHosts(text, "hosts").map(({ host }) => host);

test.each([
  ["n1 slots=8 max_slots=16", { threads: 8 }],
  ["n1\tslots = 8  # ours", { threads: 8 }],
  ["n1:8", { threads: 8 }],
  ["n1 8", { threads: 8 }],
  ["n1\r\nn1\r\nn1\r\n", { threads: 3 }],
  ["n1 slots=2\nn1 slots=3", { threads: 5 }],
  ["ann.b@n1:2222", { user: "ann.b", port: 2222 }],
  ["ann@example.org@n1", { user: "ann@example.org" }],
  ["ssh://n1:22", { port: 22 }],
  ["\u00a0n1 port=222 memory=1.5GB", { port: 222, memory: 1.5e9 }],
])("%j is one host", (text, settings) => {
  expect(parseHosts(text, "hosts")).toEqual([{ host: "n1", ...settings }]);
});

test("ranges and lists are expanded as Slurm does", () => {
  expect(names("n[08-10,12], x,\n\nr[1-2]c[9-10].lan\n10.0.0.1\nfe80::1")).toEqual(
    "n08 n09 n10 n12 x r1c9.lan r1c10.lan r2c9.lan r2c10.lan 10.0.0.1 fe80::1".split(" "),
  );
});

test.each([
  ["-oProxyCommand=true", "is not HOST"],
  ["-v", "is not HOST"],
  ["-l@n1", "is not HOST"],
  ["ann@-n1", "is not HOST"],
  ["n1;true", "is not HOST"],
  ["$(true)", "is not HOST"],
  ["n1,8", '"8" is not HOST'],
  ["n[1-", "is not HOST"],
  ["n1:22", "port=22 or slots=22"],
  ["10.0.0.1 n1", "a line of its own"],
  ["n1 slots=0", "whole number"],
  ["n1 port=70000", "65535"],
  ["n1 memory=64", "no unit"],
  ["n[3-1]", "backwards"],
  ["n[1-99999999999999999999]", "more than 1024 hosts"],
  ["n[1-1000][1-1000][1-1000]", "more than 1024 hosts"],
])("%j is refused with its line", (line, cause) => {
  const parse = () => parseHosts(`good\n${line}`, "hosts");
  expect(parse).toThrow(InputError);
  expect(parse).toThrow("hosts, line 2: ");
  expect(parse).toThrow(cause);
});

test("a file that is missing or lists nothing is refused", () => {
  expect(() => readHosts("no-such-hosts")).toThrow("no-such-hosts: no such file");
  expect(() => parseHosts("# none\n", "hosts")).toThrow("it lists no host");
});

test("the template in deploy/ lists six hosts", () => {
  expect(readHosts(packagePath("deploy/hosts"))).toHaveLength(6);
});
