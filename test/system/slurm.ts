// Debian's Slurm and munge, run inside a lab from a configuration of their own.
import { randomBytes } from "node:crypto";
import { type Lab, until } from "./lab.js";

/** Each node claims two processors and 2000 MB. */
export async function startSlurm(lab: Lab, nodes: string[]): Promise<void> {
  await lab.run(
    "mkdir",
    "-p",
    "/run/munge",
    ...["state", ...nodes].map((name) => `/run/slurm/${name}`),
  );
  // No control group is used, but left to choose, slurmd would ask systemd for one.
  lab.write("cgroup.conf", "CgroupPlugin=cgroup/v1\n");
  const munge = {
    "key-file": lab.write("munge.key", randomBytes(128), 0o600),
    "log-file": "/run/munge/log",
    "pid-file": "/run/munge/pid",
    "seed-file": "/run/munge/seed",
  };
  const flags = Object.entries(munge).map(([flag, path]) => `--${flag}=${path}`);
  await lab.run("munged", "--force", ...flags);
  lab.env.SLURM_CONF = lab.write(
    "slurm.conf",
    `ClusterName=lab
SlurmctldHost=login
SlurmUser=root
StateSaveLocation=/run/slurm/state
SlurmctldPidFile=/run/slurm/controller.pid
SlurmdPidFile=/run/slurm/%n.pid
SlurmdSpoolDir=/run/slurm/%n
SlurmdParameters=config_overrides
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
NodeName=${nodes.join(",")} CPUs=2 RealMemory=2000
PartitionName=main Nodes=ALL Default=YES
PartitionName=other Nodes=ALL
`,
  );
  const daemons = [
    lab.spawn(["slurmctld", "-D"]),
    ...nodes.map((node) => lab.spawnOn(node, ["slurmd", "-D"])),
  ];
  const idle = async () => (await lab.run("sinfo", "-h", "-p", "main", "-o", "%D %t")).trim();
  await until("Slurm", async () => (await idle()) === `${nodes.length} idle`).catch((error) => {
    throw new Error(`${error.message}\n${daemons.map(({ output }) => output.stderr).join("\n")}`);
  });
}
