// The X25519 keys of ZeroMQ's CURVE mechanism, held as 64 hexadecimal digits.
import {
  createHmac,
  createPrivateKey,
  createPublicKey,
  diffieHellman,
  type KeyObject,
  randomBytes,
  timingSafeEqual,
} from "node:crypto";

export interface KeyPair {
  readonly publicKey: string;
  readonly secretKey: string;
}

/** What a worker or client needs to reach a server. */
export interface Identity {
  readonly keys: KeyPair;
  readonly serverKey: string;
}

export interface Credentials {
  readonly publicKey: string;
  readonly proof: string;
}

export const KEY_PATTERN = /^[0-9a-f]{64}$/;

// Node takes raw keys only inside the DER structures of RFC 8410, which these bytes begin.
const SECRET_PREFIX = "302e020100300506032b656e04220420";
const PUBLIC_PREFIX = "302a300506032b656e032100";

function secretObject(secretKey: string): KeyObject {
  const key = Buffer.from(SECRET_PREFIX + secretKey, "hex");
  return createPrivateKey({ key, format: "der", type: "pkcs8" });
}

/** The pair that has this secret key, or a new pair. */
export function keyPair(secretKey = randomBytes(32).toString("hex")): KeyPair {
  const der = createPublicKey(secretObject(secretKey)).export({ format: "der", type: "spki" });
  return { secretKey, publicKey: der.subarray(-32).toString("hex") };
}

/**
 * A value that only the holders of two key pairs can compute. zeromq.js does not tell which key a
 * message came in under, so a peer names its key inside the encrypted link and proves it with this.
 */
function proofOfKey(own: KeyPair, otherPublicKey: string, linkToken: string): string {
  const key = Buffer.from(PUBLIC_PREFIX + otherPublicKey, "hex");
  const publicKey = createPublicKey({ key, format: "der", type: "spki" });
  const shared = diffieHellman({ privateKey: secretObject(own.secretKey), publicKey });
  return createHmac("sha256", shared).update(`wavesweep hello ${linkToken}`).digest("hex");
}

export function introduce({ keys, serverKey }: Identity, linkToken: string): Credentials {
  return { publicKey: keys.publicKey, proof: proofOfKey(keys, serverKey, linkToken) };
}

export function isGenuine({ publicKey, proof }: Credentials, own: KeyPair, token: string): boolean {
  return timingSafeEqual(Buffer.from(proof), Buffer.from(proofOfKey(own, publicKey, token)));
}

const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

/** The text form in which ZeroMQ takes keys (its RFC 32). */
export function toZ85(hex: string): string {
  return hex.replace(/.{8}/g, (word) =>
    [4, 3, 2, 1, 0].map((power) => Z85[Math.floor(parseInt(word, 16) / 85 ** power) % 85]).join(""),
  );
}
