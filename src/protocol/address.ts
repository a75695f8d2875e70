import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { InputError, messageOf } from "../core/errors.js";

export interface Address {
  readonly host: string;
  /** 0 asks for any free port. */
  readonly port: number;
}

export const EVERY_INTERFACE = "0.0.0.0";

/** `flag` names the source in messages. The port may be left out where there is a default. */
export function parseAddress(flag: string, text: string, defaultPort?: number): Address {
  const match = /^tcp:\/\/([\w.-]+|\*)(?::(\d{1,5}))?$/.exec(text);
  const port = match?.[2] === undefined ? defaultPort : Number(match[2]);
  if (!match || port === undefined || port > 65535)
    throw new InputError(
      `${flag}: ${JSON.stringify(text)} is not tcp://HOST:PORT with a name or an IPv4 address`,
    );
  return { host: match[1] === "*" ? EVERY_INTERFACE : match[1], port };
}

/** As ZeroMQ binds it, which takes no names. */
export async function bindingFor(flag: string, { host, port }: Address): Promise<string> {
  try {
    return `tcp://${(await lookup(host, { family: 4 })).address}:${port || "*"}`;
  } catch (error) {
    throw new InputError(`${flag}: cannot resolve ${host}: ${messageOf(error)}`);
  }
}

export function isLoopback(binding: string): boolean {
  return binding.startsWith("tcp://127.");
}

/** This machine's address on the route to another. Connecting a UDP socket sends nothing. */
export async function ownHostTowards({ host, port }: Address): Promise<string> {
  const socket = createSocket("udp4");
  try {
    socket.connect(port, host);
    await once(socket, "connect");
    return socket.address().address;
  } finally {
    socket.close();
  }
}
