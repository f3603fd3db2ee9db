"""Keep a simulated run on this machine and in a ROS domain of its own, away from any robot."""

import os
import random
import socket

from symmpc_ros.errors import SetupError

# Above 101, a domain's ports are in the range that Linux hands out to other programs.
_DOMAINS = range(20, 102)
# Each of these could lead discovery off this machine.
_CLEARED = (
    "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "CYCLONEDDS_URI",
    "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE",
)  # fmt: skip


class PrivateDomain:
    """A domain that no ROS process on this machine uses, reserved until `release`."""

    def __init__(self) -> None:
        users = os.environ.get("ROS_DOMAIN_ID")
        for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
            if str(domain) != users and self._reserve(domain):
                self.id = domain
                return
        raise SetupError(f"all ROS domains in {_DOMAINS.start}..{_DOMAINS.stop - 1} are in use")

    @property
    def variables(self) -> dict[str, str]:
        """To be laid over the environment of each process of the run."""
        return {name: "" for name in _CLEARED if name in os.environ} | {
            "ROS_DOMAIN_ID": str(self.id),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        }

    def release(self) -> None:
        self._claim.close()

    def _reserve(self, domain: int) -> bool:
        # The kernel frees an abstract socket's name when its process ends, however that happens.
        self._claim = socket.socket(socket.AF_UNIX)
        try:
            self._claim.bind(f"\0symmpc_ros/domain/{domain}")
            for participant in range(32):
                with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                    probe.bind(("127.0.0.1", 7410 + 250 * domain + 2 * participant))
        except OSError:
            self._claim.close()
            return False
        return True
