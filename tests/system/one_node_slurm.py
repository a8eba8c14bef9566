"""A SLURM of one node, in namespaces of its own.

Its network has loopback alone, so it reaches no other host, and its processes end with the first.
"""

import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

PROGRAMS = [
    "munged",
    "slurmctld",
    "slurmd",
    "slurmstepd",
    "sbatch",
    "srun",
    "unshare",
    "nsenter",
    "ip",
    "ss",
]
PATH = f"{os.environ['PATH']}:/usr/sbin"
UNSHARE = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child"]

CONFIG = """\
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0
# A job that outgrows its memory request is killed, as on a real cluster.
JobAcctGatherType=jobacct_gather/linux
JobAcctGatherFrequency=1
JobAcctGatherParams=OverMemoryKill
SlurmdParameters=config_overrides
MinJobAge=3600
NodeName=localhost NodeAddr=127.0.0.1 CPUs=1 RealMemory=8000
PartitionName=all Nodes=localhost Default=YES State=UP
"""

# With no address but 127.0.0.1, the C library tells SLURM that there is no IPv4.
START = """\
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo
munged --socket="$PWD/munge.socket" --key-file="$PWD/munge.key" --pid-file="$PWD/munge.pid" \\
    --log-file="$PWD/munge.log" --seed-file="$PWD/munge.seed"
slurmctld -D &
slurmd -D -d "$(command -v slurmstepd)" &
touch started
wait
"""


def why_not():
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=PATH)]:
        return f"needs Debian's slurm-wlm, munge and iproute2 ({', '.join(missing)} missing)"
    if subprocess.run([*UNSHARE, "true"], capture_output=True).returncode:
        return "needs root, to give SLURM a network of its own"
    return None


def wait_for(condition, seconds=300):
    last = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < last, "waited in vain"
        time.sleep(0.1)
    return found


class Slurm:
    def __init__(self, process, environment):
        self.enter = ["nsenter", "--target", str(process.pid), "--net", "--uts"]
        self.environment = environment

    def run(self, *command):
        return subprocess.check_output([*self.enter, *command], env=self.environment, text=True)

    def start(self, command, **options):
        return subprocess.Popen([*self.enter, *command], env=self.environment, **options)

    def jobs(self):
        """The fields of every job so far, oldest first."""
        lines = self.run("scontrol", "--oneliner", "show", "jobs").splitlines()
        jobs = [dict(word.split("=", 1) for word in line.split() if "=" in word) for line in lines]
        return sorted(filter(None, jobs), key=lambda job: int(job["JobId"]))

    def listeners(self):
        return [line.split()[3] for line in self.run("ss", "-Hltn").splitlines()]


@contextmanager
def one_node_slurm():
    with tempfile.TemporaryDirectory(prefix="slurm-") as name:
        folder = Path(name)
        environment = _prepare(folder)
        process = subprocess.Popen([*UNSHARE, "sh", "-ec", START], cwd=folder, env=environment)
        try:
            wait_for((folder / "started").exists, 30)
            slurm = Slurm(process, environment)
            wait_for(lambda: slurm.run("sinfo", "--noheader", "--format=%T") == "idle\n", 60)
            yield slurm
        finally:
            process.kill()
            process.wait()


def _prepare(folder):
    folder.chmod(0o755)  # munged wants a socket that all can reach
    for part in ("state", "spool", "bin"):
        (folder / part).mkdir()
    key, config, srun = folder / "munge.key", folder / "slurm.conf", folder / "bin/srun"
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    config.write_text(CONFIG.format(folder=folder))
    # Snakemake's plugin drops SLURM_CONF before it calls srun, which would then ask DNS for one.
    real = shutil.which("srun", path=PATH)
    srun.write_text(f'#!/bin/sh\nSLURM_CONF="{config}" exec "{real}" "$@"\n')
    srun.chmod(0o755)
    inherited = {name: value for name, value in os.environ.items() if "SLURM" not in name}
    return inherited | {"SLURM_CONF": str(config), "PATH": f"{srun.parent}:{PATH}"}
