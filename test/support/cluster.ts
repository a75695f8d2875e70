// A coordinator and workers as real processes, each with a folder of its own that holds only the
// keys of its role. They talk over loopback, or across network namespaces made for them.
import { execFileSync, spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { createKeys } from "../../src/protocol/keys.js";
import { Sandbox } from "./processes.js";

const ip = (...args) => execFileSync("ip", args, { stdio: ["ignore", "ignore", "pipe"] });
let networks = 0;

export function canMakeNamespaces() {
  const name = `wavesweep-${process.pid}-probe`;
  return spawnSync("ip", ["netns", "add", name]).status === 0 && !ip("netns", "delete", name);
}

/** Hosts on a bridge, which has a namespace of its own: nothing leads to any other network. */
class Network {
  hosts = [];
  label = `wavesweep-${process.pid}-${networks++}`;

  constructor() {
    ip("netns", "add", this.label);
    ip("-n", this.label, "link", "add", "name", "switch", "up", "type", "bridge");
  }

  host(number) {
    const name = `${this.label}-${number}`;
    const [port, address] = [`port${number}`, `10.77.0.${number + 1}`];
    if (!this.hosts.includes(name)) {
      ip("netns", "add", name);
      this.hosts.push(name);
      ip("-n", this.label, "link", "add", port, "type", "veth", "peer", "eth0", "netns", name);
      ip("-n", this.label, "link", "set", port, "master", "switch", "up");
      ip("-n", name, "address", "add", `${address}/24`, "dev", "eth0");
      for (const device of ["lo", "eth0"]) ip("-n", name, "link", "set", device, "up");
    }
    return {
      address,
      prefix: ["ip", "netns", "exec", name],
      /** Packets vanish, and neither end is told. */
      plug: (plugged) =>
        ip(
          "-n",
          this.label,
          "link",
          "set",
          port,
          ...(plugged ? ["master", "switch"] : ["nomaster"]),
        ),
      shun: (other, shunned) =>
        ip("-n", name, "route", shunned ? "add" : "delete", "blackhole", other.address),
    };
  }

  close() {
    for (const name of [...this.hosts, this.label]) ip("netns", "delete", name);
  }
}

export class TestCluster extends Sandbox {
  /** By slot. A worker that is replaced takes its predecessor's host. */
  workers = [];
  /** Every coordinator process so far. */
  coordinators = [];
  started = 0;

  static async start({ workers = 3, ...options } = {}) {
    const cluster = new TestCluster(options);
    try {
      await cluster.startCoordinator();
      await cluster.fill(workers);
      // The coordinator gathers newcomers for 300 ms before it gives them work.
      await sleep(400);
    } catch (error) {
      await cluster.close();
      throw error;
    }
    return cluster;
  }

  constructor({ namespaces = false, lease = 30, logLevel = "debug" }) {
    super();
    Object.assign(this, { lease, logLevel, network: namespaces ? new Network() : undefined });
    createKeys(this.path("keys"));
  }

  get coordinator() {
    return this.coordinators.at(-1);
  }

  /** Host 0 is the coordinator's, 1 the clients', and the rest are workers'. */
  host(number) {
    return this.network?.host(number) ?? { address: "127.0.0.1", prefix: [] };
  }

  daemon(name, host, files, args) {
    mkdirSync(this.path(name), { recursive: true });
    for (const file of files) copyFileSync(this.path("keys", file), this.path(name, file));
    const flags = ["--keys", ".", "--log-level", this.logLevel];
    const started = this.start([...args, ...flags], { cwd: this.path(name), prefix: host.prefix });
    return Object.assign(started, { name, host });
  }

  async startCoordinator() {
    const host = this.host(0);
    const listen = this.address ?? `tcp://${host.address}:0`;
    const args = ["coordinator", "--listen", listen, "--lease", this.lease];
    const started = this.daemon("coordinator", host, ["coordinator.key", "allowed"], args);
    this.coordinators.push(started);
    this.address = (await started.until(() => started.stdout)).trim();
  }

  /** Starts a worker in each of the first slots that has none, and waits until all have joined. */
  async fill(count) {
    for (let slot = 0; slot < count; slot++) {
      if (this.workers[slot]?.running) continue;
      const name = `worker-${++this.started}`;
      const args = ["worker", "--coordinator", this.address, "--threads", 1, "--name", name];
      const files = ["worker.key", "coordinator.pub"];
      this.workers[slot] = this.daemon(name, this.host(2 + slot), files, args);
    }
    const times = (message, name) =>
      this.coordinator.logged(message).filter(({ worker }) => worker === name).length;
    const isIn = ({ name }) => times("worker joined", name) > times("worker lost", name);
    await this.coordinator.until(() => this.workers.slice(0, count).every(isIn));
  }

  client(args, options) {
    const prefix = this.host(1).prefix;
    return this.start([...args, "--coordinator", this.address], { prefix, ...options });
  }

  /** For the library, on loopback. */
  get service() {
    return { coordinator: this.address, keys: this.path("keys") };
  }

  async close() {
    await super.close();
    this.network?.close();
  }
}
