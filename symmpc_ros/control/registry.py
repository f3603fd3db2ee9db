"""The jobs that can be run: those of entry points, and those that are named by their file."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.metadata import EntryPoint, PathDistribution, entry_points
from pathlib import Path

from symmpc_ros.control.job import Job
from symmpc_ros.core.errors import InputError, describe, unknown_name
from symmpc_ros.core.user_code import call_user_code

GROUP = "symmpc_ros.jobs"
# A CMake build writes no metadata for Python, so the package's own entry points are read in place.
_OWN = PathDistribution(Path(__file__).parents[1] / "apps")
_SOURCE = re.compile(r"(.+\.py|[A-Za-z_][\w.]*):[A-Za-z_]\w*")


def names_code(value: object) -> bool:
    """Whether it has the form `module:Class` or `file.py:Class`."""
    return isinstance(value, str) and _SOURCE.fullmatch(value) is not None


class Registry(Mapping[str, Job]):
    """By name. A plug-in that cannot be loaded is an error only for whoever asks for it."""

    def __init__(self) -> None:
        self._failures: dict[str, str] = {}

    def __getitem__(self, name: str) -> Job:
        return self._jobs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._jobs)

    def __len__(self) -> int:
        return len(self._jobs)

    def find(self, name: object, folder: Path | None = None) -> Job:
        """By its name or its code. The path of a file starts at `folder`."""
        if names_code(name):
            return self._load(str(name), folder or Path.cwd())
        if isinstance(name, str) and name in self._jobs:
            return self._jobs[name]
        self.explain_failure(str(name))
        raise unknown_name("job", str(name), self._jobs)

    def explain_failure(self, name: str) -> None:
        """Raise `InputError` if this job, or the job of this node, could not be loaded."""
        for job in (name, name.rpartition("_")[0]):
            if job not in self._jobs and job in self._failures:
                raise InputError(f"the job '{job}' cannot be loaded: {self._failures[job]}")

    def owners(self) -> dict[str, Job]:
        """By the names of their nodes."""
        return {node: job for job in self.values() for node in _nodes(job)}

    @cached_property
    def _jobs(self) -> dict[str, Job]:
        jobs: dict[str, Job] = {}
        own = list(_OWN.entry_points)
        for point in (*own, *entry_points(group=GROUP)):
            try:
                _add(jobs, _job_of(point), "" if point in own else point.name)
            except Exception as error:
                if point in own:
                    raise
                self._failures[point.name] = describe(error)
        return jobs

    def _load(self, source: str, folder: Path) -> Job:
        place, _, name = source.rpartition(":")
        if place.endswith(".py"):
            source = f"{(folder / Path(place).expanduser()).resolve()}:{name}"
        job = call_user_code("job", source, Job)  # type: ignore[type-abstract]
        # A working copy stands in for the installed plug-in of its name.
        if (installed := self._jobs.get(getattr(job, "name", ""))) and installed.source:
            del self._jobs[job.name]
        _add(self._jobs, job, source)
        return job


def _job_of(point: EntryPoint) -> Job:
    job = point.load()()
    if not isinstance(job, Job) or getattr(job, "name", "") != point.name:
        raise InputError(f"{point.value} must be a Job whose name is '{point.name}'")
    return job


def _add(jobs: dict[str, Job], job: Job, source: str) -> None:
    if not re.fullmatch(r"[A-Za-z]\w*", str(getattr(job, "name", ""))):
        raise InputError(f"{type(job).__name__} needs a `name` of letters, digits and _")
    for other in jobs.values():
        if other.name == job.name or _nodes(other) & _nodes(job):
            raise InputError(f"its name, or that of a node, is taken by the job '{other.name}'")
    job.source, jobs[job.name] = source, job


def _nodes(job: Job) -> set[str]:
    return {job.controller_node, job.simulator_node}


JOBS = Registry()
