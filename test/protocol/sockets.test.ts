import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Dealer } from "zeromq";
import { keyPair, toZ85 } from "../../src/protocol/curve.js";
import { Kind, packEnvelope, unpackEnvelope } from "../../src/protocol/packet.js";
import { dial, listen } from "../../src/protocol/sockets.js";

async function echoing(address, security) {
  const links = [];
  const listener = await listen(address, {
    security,
    leaseMs: () => 60_000,
    onLink(link) {
      links.push(link);
      link.maxMessageBytes = Infinity;
      link.onMessage = (message) => link.send(message);
    },
  });
  onTestFinished(() => listener.close("done"));
  return { address: listener.address, links };
}

function privateAddress() {
  const folder = mkdtempSync(join(tmpdir(), "ws-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return `ipc://${folder}/socket`;
}

test("keys are spelt as ZeroMQ's RFC 32 says, and derived as RFC 7748 says", () => {
  expect(toZ85("864fd26fb559f75b")).toBe("HelloWorld");
  const alice = keyPair("77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a");
  expect(alice.publicKey).toBe("8520f0098930a754748b7ddcb43ef75a0dbf3a0d26381af4eba4a98eaa9b4e6a");
});

test("a message larger than the window crosses an encrypted link and comes back", async () => {
  const [server, keys] = [keyPair(), keyPair()];
  const allows = (key) => key === keys.publicKey;
  const { address } = await echoing("tcp://127.0.0.1:*", { keys: server, allows });
  const link = dial(address, { security: { keys, serverKey: server.publicKey } });
  const values = new Int32Array(5_000_000).map((_, i) => i);
  link.send({ values });
  const echo = await new Promise((resolve) => (link.onMessage = resolve));
  link.close("done");
  expect(Buffer.from(echo.values.buffer).equals(Buffer.from(values.buffer))).toBe(true);
});

test("there is no TCP without keys", async () => {
  await expect(echoing("tcp://127.0.0.1:*")).rejects.toThrow(/needs keys/);
  expect(() => dial("tcp://127.0.0.1:1")).toThrow(/needs keys/);
});

test("a peer of another version is told both versions, and gets no link", async () => {
  const { address, links } = await echoing(privateAddress());
  const dealer = new Dealer({ linger: 0 });
  onTestFinished(() => dealer.close());
  dealer.connect(address);
  await dealer.send(["not an envelope"]);
  const open = packEnvelope({ kind: Kind.open, token: "0".repeat(16), sequence: 0, value: 0 });
  await dealer.send([open, "wavesweep 0.0.0 (protocol 0)"]);
  const [envelope, reason] = await dealer.receive();
  expect(unpackEnvelope(envelope)).toMatchObject({ kind: Kind.close, value: 1 });
  expect(String(reason)).toMatch(/it runs wavesweep .*, and this is wavesweep 0.0.0/);
  expect(links).toEqual([]);
});

test("a peer that vanishes is noticed long before its lease ends", async () => {
  const { address, links } = await echoing(privateAddress());
  const link = dial(address);
  await link.answered;
  link.drop("without a word");
  expect(await links[0].closed).toBe("the connection closed");
});
