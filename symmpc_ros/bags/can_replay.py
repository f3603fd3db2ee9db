"""What the battery balancer would have done, given a log of the CAN bus."""

from collections.abc import Iterable
from pathlib import Path

from symmpc_ros.apps.battery.can.logs import CanLog
from symmpc_ros.apps.battery.can.settings import read_can_settings
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.bags.repetition import ReplayResult
from symmpc_ros.bags.sensor_replay import offline_loop, tick_through
from symmpc_ros.control.tick import Receipt
from symmpc_ros.core.errors import InputError
from symmpc_ros.nodes.catalogue import spec_of
from symmpc_ros.runs.scenario import load_scenario, locate


def replay_can_log(
    path: str | Path, scenario: str | Path | None, changes: Iterable[str]
) -> ReplayResult:
    if scenario is None:
        raise InputError(f"{path} is not a bag; for a CAN log, give a scenario with its signals")
    loaded = load_scenario(scenario, changes, sim=False)
    settings = loaded.controller
    if not isinstance(settings, BalancerSettings) or settings.inputs != ("battery_state",):
        raise InputError(
            "a CAN log can feed only a battery balancer that reads battery_state alone"
        )
    log = CanLog(path, read_can_settings(locate(scenario), settings.cells))
    loop = offline_loop(spec_of(loaded.job), settings, is_obeyed=False)
    arrivals = (
        loop.read(Receipt("battery_state", round(time * 1e9), number), lambda r=reading: r)  # type: ignore[misc]
        for number, (time, reading) in enumerate(log.readings())
    )
    ticks = tick_through(loop, settings, arrivals)
    return ReplayResult(log.frames, commands=len(ticks), notes=log.notes, ticks=ticks)
