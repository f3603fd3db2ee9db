"""The jobs that ship with the package."""

from symmpc_ros.apps.agents.job import AgentsJob
from symmpc_ros.apps.battery.job import BatteryJob
from symmpc_ros.apps.gears.job import GearsJob
from symmpc_ros.apps.linear.job import LinearJob
from symmpc_ros.apps.manipulator.job import ManipulatorJob
from symmpc_ros.apps.nonlinear.job import NonlinearJob
from symmpc_ros.apps.platoon.job import PlatoonJob
from symmpc_ros.control.job import Job
from symmpc_ros.core.errors import unknown_name

JOBS: dict[str, Job] = {
    job.name: job
    for job in (
        AgentsJob(),
        BatteryJob(),
        GearsJob(),
        LinearJob(),
        ManipulatorJob(),
        NonlinearJob(),
        PlatoonJob(),
    )
}


def find_job(name: object) -> Job:
    if not isinstance(name, str) or name not in JOBS:
        raise unknown_name("job", str(name), JOBS)
    return JOBS[name]
