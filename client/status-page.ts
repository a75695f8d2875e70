import { hostname } from "node:os";
import type { Service } from "../coordinator/service.js";
import type { PageAddress, StatusPage } from "../coordinator/status-page/index.js";

/** Serves the status page and says where it is. Only a terminal is shown the token. */
export async function openStatusPage(
  address: PageAddress,
  state: string,
  service: Service,
  say: (text: string) => void,
): Promise<StatusPage> {
  const { serveStatus } = await import("../coordinator/status-page/index.js");
  const page = await serveStatus(address, state, service.status);
  const { host, port } = new URL(page.url);
  if (process.stderr.isTTY) process.stderr.write(`Status page: ${page.url}\n`);
  else say(`The status page's URL is in ${page.urlFile}`);
  say(
    page.loopback
      ? `To see it from another machine: ssh -N -L ${port || 80}:${host} ${hostname()}`
      : "Warning: the status page is not on loopback, so its token crosses the network unencrypted.",
  );
  return page;
}
