"""Network namespaces that a test makes for itself, and the processes in them."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

from support import ROOT
from support.command import wait_until
from symmpc_ros.cli.processes import node_command, stop_node
from symmpc_ros.files.parameter_files import write_sections


def ip(*arguments):
    return subprocess.run(["ip", *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


class Hosts(ExitStack):
    """Their cables are their only way out."""

    def __init__(self, folder):
        if not os.environ.get("CI") and (os.geteuid() or not shutil.which("ip")):
            pytest.skip("network namespaces need root and iproute2")
        super().__init__()
        self._folder, self._addresses = folder, iter(range(1, 255))

    def add(self, label):
        ip("netns", "add", name := f"symmpc{os.getpid()}{label}")
        self.callback(ip, "netns", "delete", name)
        ip("-n", name, "link", "set", "lo", "up")
        return name

    def connect(self, host, other, port="cable"):
        """The host's end is `cable`. An end of that name gets an address."""
        ip("-n", host, "link", "add", "cable", "type", "veth", "peer", "name", port, "netns", other)
        ends = ((host, "cable"), (other, port))
        for name, link in ends:
            if link == "cable":
                ip("-n", name, "address", "add", f"192.0.2.{next(self._addresses)}/24", "dev", link)
            ip("-n", name, "link", "set", link, "up")
        # The kernel takes up to a second, and Fast DDS never uses a link that came up after it.
        wait_until(lambda: all("state UP" in ip("-n", n, "link", "show", end) for n, end in ends))

    def start(self, host, command, **options):
        # Shared memory would go round the cables.
        ros = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
        ros["ROS_LOCALHOST_ONLY"] = ""
        command = ["ip", "netns", "exec", host, *map(str, command)]
        process = subprocess.Popen(command, env=os.environ | ros, **options)
        self.callback(stop_node, process)
        return process

    def start_node(self, host, node):
        write_sections(file := self._folder / node.label, {f"/**/{node.name}": node.parameters})
        return self.start(host, node_command(node.name, file, node.members))

    def watch(self, host, topic):
        """A function that gives the newest message on a `status` or `state` topic."""
        file = self._folder / f"{topic.replace('/', '_')}.json"
        self.start(host, [sys.executable, ROOT / "test/support/watcher.py", topic, file])
        return lambda: json.loads(file.read_text()) if file.exists() else {}
