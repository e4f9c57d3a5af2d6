"""Three network namespaces on a bridge, as hosts that share nothing but TCP and the file system."""
import json
import os
import shlex
import subprocess
from pathlib import Path

import netCDF4
import pytest

from program import PROGRAM, assert_near, fit, run
from work import (LONG_FIT, assert_same_model, living, needs_root, read_report, shell, wait_until, write_survey,
                  write_tracks)

pytestmark = needs_root
HOSTS = ["10.0.0.11", "10.0.0.12", "10.0.0.13"]
# Takes the place of ssh.
AGENT = """#!/bin/sh
host=$1
shift
exec ip netns exec "$host" unshare --uts --ipc sh -c "hostname host${host##*.}; $*"
"""


@pytest.fixture(scope="module")
def mpirun(tmp_path_factory):
    """The words that start the program on four ranks, of which two share a host."""
    agent = tmp_path_factory.mktemp("hosts") / "agent"
    agent.write_text(AGENT)
    agent.chmod(0o755)
    shell("ip link add switch up type bridge")
    shell("ip address add 10.0.0.1/24 dev switch")
    for number, host in enumerate(HOSTS):
        shell(f"ip netns add {host}")
        shell(f"ip link add port{number} up master switch type veth peer name eth0 netns {host}")
        shell(f"ip -n {host} address add {host}/24 dev eth0")
        shell(f"ip -n {host} link set eth0 up")
        shell(f"ip -n {host} link set lo up")
    yield ["mpirun", "--mca", "plm_rsh_agent", agent, "--mca", "plm_rsh_no_tree_spawn", "1",
           "--host", f"{HOSTS[0]},{HOSTS[1]}:2,{HOSTS[2]}", "-n", "4", PROGRAM]
    for host in HOSTS:
        shell(f"ip netns delete {host}")
    shell("ip link delete switch")


def bytes_sent(host):
    return json.loads(shell(f"ip -n {host} -json -statistics link show eth0"))[0]["stats64"]["tx"]["bytes"]


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_three_hosts_give_the_answer_of_one_rank(mpirun, solver):
    write_survey("survey.csv")
    options = f"survey.csv --cells 40,24 --solver {solver}"
    fit(options)
    before = [bytes_sent(host) for host in HOSTS]
    subprocess.run([*mpirun, *shlex.split(f"fit {options} -o hosts.nc --report report.json")], check=True, timeout=120)
    assert read_report()["ranks"] == 4
    assert all(bytes_sent(host) - sent > 100_000 for host, sent in zip(HOSTS, before))
    assert_same_model("hosts.nc", "model.nc")


def test_three_hosts_write_one_grid(mpirun):
    write_survey("survey.csv")
    fit("survey.csv --cells 10,6 --smooth 1")
    run("grid model.nc --step 0.2 -o alone.nc")
    subprocess.run([*mpirun, *"grid model.nc --step 0.2 -o hosts.nc".split()], check=True, timeout=120)
    with netCDF4.Dataset("alone.nc") as alone, netCDF4.Dataset("hosts.nc") as hosts:
        for name in ("value", "value_sigma"):
            assert_near(hosts[name][:].filled(), alone[name][:].filled(), 1e-10)


@pytest.mark.parametrize("victim", [0, 3])
def test_a_killed_rank_ends_the_job_and_spares_the_earlier_output(mpirun, victim):
    write_tracks()
    Path("job.ini").write_text(LONG_FIT)
    fit("tracks.nc --cells 2 --smooth 1")
    earlier = {name: Path(name).read_bytes() for name in ("model.nc", "report.json")}
    words = "fit --config job.ini --verbose -o model.nc --report report.json".split()
    with open("log", "w") as log:
        job = subprocess.Popen([*mpirun, *words], stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    try:
        wait_until(lambda: "assemble took" in Path("log").read_text(), "the fit to be under way")
        ranks = {int(rank.environ()["OMPI_COMM_WORLD_RANK"]): rank for rank in living("drape")}
        assert len({os.readlink(f"/proc/{rank.pid}/ns/net") for rank in ranks.values()}) == len(HOSTS)
        ranks[victim].kill()
        assert job.wait(30) != 0
    finally:
        job.terminate()
    wait_until(lambda: not living("drape", "orted"), "the other ranks to end", seconds=10)
    assert {name: Path(name).read_bytes() for name in earlier} == earlier
