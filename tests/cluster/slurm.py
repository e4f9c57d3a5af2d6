"""A real Slurm of two nodes on loopback, with its own munge, and all its files in one folder."""
import os
import secrets
import subprocess
from contextlib import ExitStack, contextmanager

from work import living, shell, wait_until

CONFIGURATION = """
ClusterName=private
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
# A requeued job waits until its credential has expired.
AuthInfo=socket={folder}/munge.socket,cred_expire=5
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=sched_interval=1,batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
KillWait=4
MailProg=/bin/true
StateSaveLocation={folder}/state
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
SlurmdSpoolDir={folder}/%n
TmpFS={folder}/%n
NodeName=DEFAULT CPUs=12 RealMemory=32000
NodeName=node1 NodeAddr=127.0.0.1 Port=17001
NodeName=node2 NodeAddr=127.0.0.1 Port=17002
PartitionName=all Nodes=ALL Default=YES
"""


@contextmanager
def daemon(log, *words):
    with open(log, "w") as output:
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        yield
    finally:
        process.terminate()
        process.wait(30)


def queue():
    return shell("squeue --noheader --format=%i").split()


def drain():
    for job in queue():
        shell(f"scancel {job}")
    wait_until(lambda: not queue(), "the jobs to end")


@contextmanager
def private_slurm(folder):
    (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
    (folder / "munge.key").write_bytes(secrets.token_bytes(128))
    (folder / "hosts").write_text("127.0.0.1 localhost node1 node2\n")
    os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
    # Without a second address, the C library resolves no name at all.
    shell("ip address add 127.0.0.2/8 dev lo")
    shell(f"mount --bind {folder}/hosts /etc/hosts")
    shell("hostname localhost")

    with ExitStack() as started:
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        started.enter_context(daemon(folder / "munged.log", "munged", "--foreground", "--force",
                                     f"--socket={folder}/munge.socket", *files))
        wait_until((folder / "munge.socket").exists, "munged")
        started.enter_context(daemon(folder / "slurmctld.log", "slurmctld", "-D"))
        for node in ("node1", "node2"):
            started.enter_context(daemon(folder / f"{node}.log", "unshare", "--uts", "sh", "-c",
                                         f"hostname {node} && exec slurmd -D -N {node}"))
        wait_until(lambda: shell("sinfo --noheader --Node --format=%t").split() == ["idle", "idle"], "the nodes", 30)
        started.callback(drain)
        yield
    wait_until(lambda: not living("munged", "slurmctld", "slurmd", "slurmstepd", "drape"), "all to shut down", 30)
