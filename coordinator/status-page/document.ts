// The page around the status: its style, the script that keeps it fresh, and its policy.
import { createHash } from "node:crypto";
import type { ClusterStatus } from "../../src/protocol/status.js";
import { html } from "../../src/report/html.js";
import { sections } from "./view.js";

const STYLE = `
body { font: 14px/1.5 system-ui, sans-serif; color: #1d2430; background: #fff;
  max-width: 1150px; margin: 1.5rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.5rem; margin: 0 }
h2 { font-size: 1.15rem; margin: 1.6rem 0 0.5rem; border-bottom: 1px solid #d5d9e0 }
h3 { font-size: inherit; margin: 0 0 0.3rem }
figure { margin: 0 }
figcaption, .note { color: #566070; font-size: 0.85rem }
.row { display: flex; flex-wrap: wrap; gap: 0.8rem 1.5rem }
.table { overflow-x: auto; margin: 0.6rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 0.25rem 1.2rem 0.25rem 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid #e6e9ee; max-width: 20rem }
progress { width: 6rem }
.partition rect { stroke: #fff; vector-effect: non-scaling-stroke }
.convergence { font-size: 11px }
.converged { color: #23803c }
.failed, .unconverged { color: #c5221f; font-weight: 600 }
#stale { position: sticky; top: 0; padding: 0.6rem 0.9rem; background: #fdecea }
`;

// Fetches this same page. A section in which the reader has selected text is left alone.
const SCRIPT = `
let heard = new Date();
async function refresh() {
  const stale = document.getElementById("stale");
  try {
    const reply = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
    if (!reply.ok) throw new Error(reply.statusText);
    const next = new DOMParser().parseFromString(await reply.text(), "text/html");
    const fresh = next.querySelectorAll("section");
    const selection = getSelection();
    document.querySelectorAll("section").forEach((old, at) => {
      const selected = !selection.isCollapsed && selection.containsNode(old, true);
      if (!selected && !old.isEqualNode(fresh[at])) old.replaceWith(fresh[at]);
    });
    heard = new Date();
    stale.hidden = true;
  } catch {
    stale.textContent = "No answer from the coordinator since " + heard.toLocaleTimeString() + ".";
    stale.hidden = false;
  }
}
(function again() {
  setTimeout(() => (document.hidden ? again() : refresh().then(again)), 1000);
})();
`;

const hash = (text: string): string =>
  `'sha256-${createHash("sha256").update(text).digest("base64")}'`;

/** Nothing runs, loads or applies but the script and the style above. */
export const CONTENT_SECURITY_POLICY =
  `default-src 'none'; script-src ${hash(SCRIPT)}; style-src ${hash(STYLE)}; ` +
  "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

export function formatPage(status: ClusterStatus, token: string): string {
  const body = html`${sections(status)}
    <p>
      <a href="status.json?token=${token}">JSON</a> ·
      <a href="metrics?token=${token}">Metrics</a>
    </p>`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>wavesweep</title>
<style>${STYLE}</style>
</head>
<body>
<h1>wavesweep</h1>
<p id="stale" role="alert" hidden></p>
${body.pieces.join("")}
<script>${SCRIPT}</script>
</body>
</html>
`;
}
