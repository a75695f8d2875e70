// Serves the status over HTTP. Other users of a node can reach its loopback, so every request
// must carry a token that only the coordinator's user can read.
import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createServer, type IncomingMessage } from "node:http";
import { type AddressInfo, isIP, isIPv6 } from "node:net";
import { hostname } from "node:os";
import { join } from "node:path";
import { InputError, messageOf } from "../../src/core/errors.js";
import type { ClusterStatus } from "../../src/protocol/status.js";
import { CONTENT_SECURITY_POLICY, formatPage } from "./document.js";
import { formatMetrics } from "./metrics.js";

export interface PageAddress {
  readonly host: string;
  /** 0 takes any that is free. */
  readonly port: number;
}

export interface StatusPage {
  /** With the token: keep it out of logs. */
  readonly url: string;
  /** A file that holds the URL, for the user's eyes only. */
  readonly urlFile: string;
  readonly loopback: boolean;
  close(): Promise<void>;
}

type Reply = readonly [status: number, type: string, body: string];

const ROUTES = new Map<string, (status: ClusterStatus, token: string) => Reply>([
  ["/", (status, token) => [200, "text/html", formatPage(status, token)]],
  ["/status.json", (status) => [200, "application/json", `${JSON.stringify(status)}\n`]],
  ["/metrics", (status) => [200, "text/plain; version=0.0.4", formatMetrics(status)]],
]);

const HEADERS = {
  "Content-Security-Policy": CONTENT_SECURITY_POLICY,
  "Cache-Control": "no-store",
  "Referrer-Policy": "no-referrer",
  "X-Content-Type-Options": "nosniff",
  "Cross-Origin-Resource-Policy": "same-origin",
  Allow: "GET, HEAD",
};

/** So that idle connections can neither pile up nor use the coordinator's last descriptors. */
const LIMITS = { connections: 64, milliseconds: 10_000 };

/** The token is kept in `folder`, so that bookmarks and scrapers outlive a restart. */
export async function serveStatus(
  { host, port }: PageAddress,
  folder: string,
  status: () => ClusterStatus,
): Promise<StatusPage> {
  const token = tokenIn(folder);
  const names = ["localhost", host, hostname()].map((name) => name.toLowerCase());

  function answer(request: IncomingMessage): Reply {
    const refuse = (code: number, why: string): Reply => [code, "text/plain", `${why}\n`];
    // A tunnel changes the port, but any other name is a site that has pointed itself here.
    const name = (request.headers.host ?? "").replace(/:\d+$/, "").replace(/^\[(.*)\]$/, "$1");
    if (!isIP(name) && !names.includes(name.toLowerCase()))
      return refuse(421, "Ask for this page by IP address, or as localhost.");
    if (request.method !== "GET" && request.method !== "HEAD")
      return refuse(405, "This page is read-only.");
    const [path, query] = request.url!.split("?");
    const bearer = /^Bearer (.*)/i.exec(request.headers.authorization ?? "")?.[1];
    if (!isSame(bearer ?? new URLSearchParams(query).get("token") ?? "", token))
      return refuse(403, "Use the URL in status.url, in the coordinator's state folder.");
    try {
      return ROUTES.get(path)?.(status(), token) ?? refuse(404, "Try /, /status.json or /metrics.");
    } catch (error) {
      return refuse(500, messageOf(error));
    }
  }

  const timeouts = { requestTimeout: LIMITS.milliseconds, connectionsCheckingInterval: 2000 };
  const server = createServer(timeouts, (request, response) => {
    const [code, type, body] = answer(request);
    response.writeHead(code, { ...HEADERS, "Content-Type": `${type}; charset=utf-8` }).end(body);
  });
  server.maxConnections = LIMITS.connections;
  server.setTimeout(LIMITS.milliseconds);
  await once(server.listen(port, host), "listening").catch((error) => {
    const advice = error.code === "EADDRINUSE" ? "; --http 0 takes any free port" : "";
    throw new InputError(`--http: ${messageOf(error)}${advice}`);
  });
  // A failure to accept one reader is no reason to end the service.
  server.on("error", () => {});

  const bound = server.address() as AddressInfo;
  const shown = ["0.0.0.0", "::"].includes(host) ? hostname() : isIPv6(host) ? `[${host}]` : host;
  const url = `http://${shown}:${bound.port}/?token=${token}`;
  const urlFile = join(folder, "status.url");
  const close = async (): Promise<void> => {
    server.close().closeAllConnections();
    await once(server, "close");
    rmSync(urlFile, { force: true });
  };
  try {
    writePrivately(urlFile, url);
  } catch (error) {
    await close();
    throw error;
  }
  return { url, urlFile, loopback: /^(127\.|::1$)/.test(bound.address), close };
}

/** A token that others could have read, or written, is replaced. */
function tokenIn(folder: string): string {
  const path = join(folder, "status.token");
  const file = statSync(path, { throwIfNoEntry: false });
  const isPrivate = file && (file.mode & 0o077) === 0 && file.uid === process.getuid?.();
  const kept = isPrivate ? readFileSync(path, "utf8").trim() : "";
  if (/^[\w-]{32,}$/.test(kept)) return kept;
  const token = randomBytes(16).toString("hex");
  writePrivately(path, token);
  return token;
}

function writePrivately(path: string, line: string): void {
  rmSync(path, { force: true });
  writeFileSync(path, `${line}\n`, { mode: 0o600, flag: "wx" });
}

function isSame(given: string, secret: string): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(given), digest(secret));
}
