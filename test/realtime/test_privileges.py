import subprocess
import sys

from symmpc_ros.realtime.privileges import request_privileges


def in_new_process(program, tmp_path):
    header = "import os, resource\nfrom symmpc_ros.realtime.privileges import request_privileges\n"
    command = [sys.executable, "-c", header + program]
    return subprocess.run(
        command, cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def test_each_refusal_is_named_with_its_remedy(tmp_path):
    program = """
for limit in (resource.RLIMIT_RTPRIO, resource.RLIMIT_MEMLOCK):
    resource.setrlimit(limit, (0, 0))
if os.geteuid() == 0:
    os.setuid(65534)
print(*request_privileges(0, priority=50, cpus=[4000], lock_memory=True), sep="\\n")
"""
    fifo, cpus, memory = in_new_process(program, tmp_path).splitlines()
    assert "SCHED_FIFO 50" in fifo
    assert "ulimit -r" in fifo
    assert "CPUs [4000]" in cpus
    assert "ulimit -l" in memory


def test_what_is_not_refused_is_in_force(tmp_path):
    program = """
cpu = min(os.sched_getaffinity(0))
refused = request_privileges(0, priority=7, cpus=[cpu])
fifo = os.sched_getscheduler(0) == os.SCHED_FIFO
print(os.sched_getaffinity(0) == {cpu}, bool(refused) != fifo)
"""
    assert in_new_process(program, tmp_path).split() == ["True", "True"]
    assert request_privileges(0) == []
