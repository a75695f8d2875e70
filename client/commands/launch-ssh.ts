import { InputError, messageOf } from "../../src/core/errors.js";
import { parseAddress } from "../../src/protocol/address.js";
import { isDetached, LaunchRecord } from "../launch/background.js";
import type { SshFlags } from "../launch/flags.js";
import { type Host, labelOf, readHosts } from "../launch/hosts.js";
import { checkJob } from "../launch/job.js";
import { BOOTSTRAP } from "../launch/orders.js";
import { runLaunch } from "../launch/run.js";
import { quote, runProgram } from "../launch/shell.js";

/** No prompts from many hosts at once, no terminal to echo the keys, and no endless waits. */
const SSH_OPTIONS = [
  "BatchMode=yes",
  "RequestTTY=no",
  "RemoteCommand=none",
  "ClearAllForwardings=yes",
  "ForwardX11=no",
  "ConnectTimeout=15",
  "ServerAliveInterval=15",
].map((option) => `-o${option}`);

export async function launchSshCommand(path: string | undefined, flags: SshFlags): Promise<void> {
  if (flags.stop) return new LaunchRecord(flags.hosts).stop();
  const hosts = readHosts(flags.hosts);
  if (flags.coordinator) parseAddress("--coordinator", flags.coordinator);
  const record = new LaunchRecord(flags.hosts);
  if (flags.detach && !isDetached()) return record.detach();

  const job = await checkJob(path, flags);
  const ssh = ({ host, user, port }: Host, ...more: string[]): string[] => [
    ...["ssh", ...SSH_OPTIONS, ...more],
    ...(flags.sshConfig ? ["-F", flags.sshConfig] : []),
    ...(user ? ["-l", user] : []),
    ...(port ? ["-p", String(port)] : []),
    ...["--", host],
  ];
  /** A name in the file may be an alias in ssh's configuration. */
  async function realName(host: Host): Promise<string | undefined> {
    const { stdout } = await runProgram(ssh(host, "-G")).catch((error) => {
      throw new InputError(messageOf(error));
    });
    return /^proxy(jump|command) /m.test(stdout) ? undefined : /^hostname (.*)/m.exec(stdout)?.[1];
  }
  async function* peers(): AsyncIterable<string | undefined> {
    for (const host of hosts) yield realName(host);
  }
  const machines = hosts.map((host) => ({
    ...{ name: labelOf(host), threads: host.threads, memory: host.memory },
    command: [...ssh(host), quote("exec", ...BOOTSTRAP)],
  }));
  const onReady = (address: string): void => {
    if (isDetached()) process.send?.(address, undefined, undefined, () => {});
  };
  const release = record.claim();
  try {
    await runLaunch({ flags, job, machines, peers: peers(), onReady });
  } catch (error) {
    if (!/Host key verification failed|Permission denied \(/.test(messageOf(error))) throw error;
    const advice = "ssh cannot prompt here: `ssh HOST true` has to work without a question.";
    throw new Error(`${messageOf(error)}\n${advice}`, { cause: error });
  } finally {
    release();
  }
}
