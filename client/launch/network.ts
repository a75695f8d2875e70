// Which of this machine's addresses a launch's workers are given.
import { lookup } from "node:dns/promises";
import { hostname, networkInterfaces } from "node:os";
import { InputError } from "../../src/core/errors.js";
import { bindingFor, EVERY_INTERFACE, ownHostTowards } from "../../src/protocol/address.js";
import { parseAddress } from "../../src/protocol/address.js";
import type { LaunchFlags } from "./flags.js";

const LOOPBACK = "127.0.0.1";

/** The names of the machines that have to reach this one. Nothing stands for an unknown one. */
export type Peers = Iterable<string | undefined> | AsyncIterable<string | undefined>;

/** What the coordinator binds, and the host that the workers dial. */
export async function chooseNetwork(
  flags: LaunchFlags,
  peers: Peers,
): Promise<{ binding: string; host: string }> {
  const asked = parseAddress("--listen", flags.listen ?? "tcp://*", 0);
  let { host } = asked;
  if (flags.interface) host = addressOf(flags.interface);
  else if (host === EVERY_INTERFACE) host = await hostFacing(peers);
  return { binding: await bindingFor("--listen", flags.listen ? asked : { host, port: 0 }), host };
}

function ownAddresses(): { name: string; address: string; internal: boolean }[] {
  return Object.entries(networkInterfaces()).flatMap(([name, all = []]) =>
    all.filter(({ family }) => family === "IPv4").map((one) => ({ name, ...one })),
  );
}

function addressOf(name: string): string {
  const own = ownAddresses();
  const found = own.find((one) => one.name === name);
  if (found) return found.address;
  const names = [...new Set(own.map((one) => one.name))].join(", ");
  throw new InputError(`--interface: ${hostname()} has IPv4 on ${names}, but not on ${name}`);
}

/** Loopback only if every peer is this machine: workers also dial each other on this network. */
async function hostFacing(peers: Peers): Promise<string> {
  const towards = async (name: string): Promise<string | undefined> =>
    lookup(name, { family: 4 })
      .then(({ address }) => ownHostTowards({ host: address, port: 22 }))
      .catch(() => undefined);
  const isPublic = (host?: string): host is string => host !== undefined && !/^127\./.test(host);
  let unknown = 0;
  for await (const peer of peers) {
    const host = peer === undefined ? undefined : await towards(peer);
    if (isPublic(host)) return host;
    // Each name that does not resolve may take seconds.
    if (host === undefined && ++unknown === 3) break;
  }
  if (unknown === 0) return LOOPBACK;
  const named = await towards(hostname());
  if (isPublic(named)) return named;
  return ownAddresses().find(({ internal }) => !internal)?.address ?? LOOPBACK;
}
