"""What vehicles broadcast."""

from dataclasses import dataclass

from symmpc_ros.apps.platoon.route import Mission
from symmpc_ros.solvers.distributed.messages import Message


@dataclass(frozen=True, eq=False)
class Broadcast:
    message: Message
    mission: Mission | None
    joined: bool
    """The sender and all behind it are running, and their start is feasible."""

    @property
    def size(self) -> int:
        """Bytes of the serialised PlatoonMessage, to within its padding."""
        message = self.message
        lists = 8 * len(message.acknowledged) + 2 * (len(message.asks) + len(message.lacks))
        return 104 + lists + sum(74 + 9 * len(plan.inputs) for plan in message.plans)
