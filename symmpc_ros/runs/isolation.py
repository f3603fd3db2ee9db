"""Keep a simulated run on this machine and in a ROS domain of its own, away from any robot."""

import os
import random
import socket

from symmpc_ros.core.errors import SetupError

# Above 101, a domain's ports are in the range that Linux hands out to other programs.
_DOMAINS = range(20, 102)
# Each of these could lead discovery off this machine.
_CLEARED = (
    "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE", "CYCLONEDDS_URI",
    "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE", "FASTDDS_ENVIRONMENT_FILE",
)  # fmt: skip
# Those that are known to keep to loopback when told to. Zenoh goes wherever its router does.
_CONFINABLE = ("rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")
# Humble knows only ROS_LOCALHOST_ONLY, and later releases only the range. These two know both, and
# warn of the first.
_WITH_BOTH = ("iron", "jazzy")
_TO_WATCH = (
    "ROS_DOMAIN_ID", "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY", "RMW_IMPLEMENTATION",
)  # fmt: skip


def confinable_middleware() -> dict[str, str]:
    """The variable that replaces the user's middleware, if need be. ROS reads it on import."""
    is_fit = os.environ.get("RMW_IMPLEMENTATION", "") in ("", *_CONFINABLE)
    return {} if is_fit else {"RMW_IMPLEMENTATION": _CONFINABLE[0]}


def require_confinable(middleware: str) -> None:
    """`middleware` is the one that ROS has loaded, which may be a default that nothing names."""
    if middleware not in _CONFINABLE:
        raise SetupError(
            f"a simulation cannot be kept away from real robots on {middleware}; install "
            f"{_CONFINABLE[0]} or {_CONFINABLE[-1]}, and name it in RMW_IMPLEMENTATION"
        )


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
        variables = {name: "" for name in _CLEARED if name in os.environ} | {
            "ROS_DOMAIN_ID": str(self.id),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_LOCALHOST_ONLY": "" if os.environ.get("ROS_DISTRO") in _WITH_BOTH else "1",
            # Fast DDS would load a profile that it finds in the working folder.
            "SKIP_DEFAULT_XML_FILE": "1",
        }
        return variables | confinable_middleware()

    @property
    def hint(self) -> str:
        """What another program needs in its environment to watch the run."""
        variables = self.variables
        return " ".join(f"{name}={variables[name]}" for name in _TO_WATCH if variables.get(name))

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
