"""Which sections of a parameter file describe a run. The file may hold a whole robot's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from symmpc_ros.control.job import Job
from symmpc_ros.control.registry import JOBS, names_code
from symmpc_ros.core.errors import InputError, unknown_name
from symmpc_ros.core.parameters import declarations
from symmpc_ros.files.addressing import Section, is_slip


def node_settings(job: Job) -> dict[str, type]:
    return {
        job.controller_node: job.controller_settings,
        job.simulator_node: job.simulator_settings,
    }


@cache
def parameter_names(job: Job) -> set[str]:
    return {name for kind in node_settings(job).values() for name in declarations(kind)}


# Many a node has a parameter of one of these names.
_COMMON_NAMES = {"period", "autostart", "deadline", "frame_id", "model", "seed", "host"}


def load_named_jobs(sections: Sequence[Section]) -> None:
    """Register each job that a section names by its code. The section then has the job's name."""
    for section in sections:
        if names_code(source := section.values.get("job")):
            section.values["job"] = JOBS.find(source, section.file and section.file.parent).name


def jobs_named(sections: Sequence[Section]) -> list[Job]:
    """By their nodes, or by the key `job` where that is one of ours."""
    stated = [JOBS[s.values["job"]] for s in sections if s.is_of_job(JOBS)]
    owners = JOBS.owners()
    return list(dict.fromkeys([*stated, *(owners[s.node] for s in sections if s.node in owners)]))


def only_job(sections: Sequence[Section]) -> Job:
    jobs = jobs_named(sections)
    if len(jobs) > 1:
        names = " and ".join(job.name for job in jobs)
        raise InputError(f"it describes {names}; choose one with -p job=NAME")
    if jobs:
        return jobs[0]
    for section in sections:
        if "job" in section.values:
            return JOBS.find(section.values["job"])
    for section in sections:
        if section.node:
            JOBS.explain_failure(section.node)
            raise unknown_name("node", section.node, JOBS.owners())
    raise InputError(f"no section names a node, and no 'job' is given ({', '.join(JOBS)})")


@dataclass
class Selection:
    """Picks the sections for a job's nodes in a namespace."""

    job: Job
    namespace: str = "/"
    member: int = 0
    """The one of a fleet that is to run, if one has been chosen."""
    notes: list[str] = field(default_factory=list)

    def pick(self, sections: Sequence[Section], *, movable: bool) -> list[Section]:
        """A `movable` file, such as a dump, also serves in another namespace than its own."""
        self._check_strangers(sections)
        others, nodes = JOBS.keys() - {self.job.name}, node_settings(self.job)
        ours = [s for s in sections if s.node in nodes or not (s.node or s.is_of_job(others))]
        if self.member:
            ours = [section for section in ours if self._number(section) in (0, self.member)]
        picked = self._of_namespace(ours, movable)
        if not self.member:
            self._check_members(picked)
        return picked

    def _of_namespace(self, ours: list[Section], movable: bool) -> list[Section]:
        home = self._at_home(ours)
        away = [s for s in ours if self._home_of(s) and not self._reaches(s)]
        places = dict.fromkeys(self._home_of(s) for s in away if self.describes([s]))
        if not places or any(map(self._home_of, home)):
            return home
        away = [section for section in away if self._home_of(section) in places]
        there, here = " and ".join(places), self.namespace
        is_second = {s.node for s in away} & {s.node for s in home} - {""}
        if not movable or is_second or (here != "/" and self.describes(home)):
            self.notes.append(f"what is keyed to {there} is left out, as this runs in {here}")
            return home
        if len({(s.node, self._home_of(s)) for s in away}) > len({s.node for s in away}):
            raise InputError(f"it describes {self.job.name} in {there}, and this runs in {here}")
        self.notes.append(f"what is keyed to {there} is used in {here}")
        return [section for section in ours if section in home or section in away]

    def describes(self, sections: Sequence[Section]) -> bool:
        """Whether any of these sections is surely about the job, and not about a camera, say."""
        known = parameter_names(self.job)
        return any(
            s.node or s.is_of_job([self.job.name]) or (s.names & known) - _COMMON_NAMES
            for s in sections
        )

    def _at_home(self, sections: list[Section]) -> list[Section]:
        """Those that ROS would apply, and under them a node's only one if it has no namespace."""
        named = {s.node for s in sections if self._reaches(s)} - {""}
        home = [
            s for s in sections if self._reaches(s) or not (self._home_of(s) or s.node in named)
        ]
        first = next((i for i, section in enumerate(home) if self._home_of(section)), None)
        if first is None:
            return home
        for section in home:
            if not self._reaches(section):
                self.notes.append(f"'{section.key}' fills in what {self.namespace} does not set")
        return [*home[:first], *sorted(home[first:], key=self._reaches)]

    def _check_strangers(self, sections: Sequence[Section]) -> None:
        for stated in (s.values["job"] for s in sections if "job" in s.values):
            if stated != self.job.name and is_slip(str(stated), self.job.name):
                JOBS.find(stated)
        keyed = {section.node for section in sections}
        for section in (s for s in sections if s.node and s.node not in JOBS.owners()):
            suited = False
            for node, kind in node_settings(self.job).items():
                is_near = is_slip(section.node, node) or node not in keyed
                if is_near and section.misspells(node, declarations(kind)):
                    raise unknown_name("node", section.node, [node])
                suited |= node not in keyed and section.would_suit(declarations(kind))
            if suited:
                self.notes.append(f"'{section.key}' is left out, as no node here has that name")

    def _check_members(self, sections: list[Section]) -> None:
        """A fleet has one set of parameters, so it cannot have other values for one member."""
        kind, numbers = self.job.member_parameter, {self._number(s) for s in sections} - {0}
        if len(numbers) < 2 and (not numbers or any(s.values.get(kind) for s in sections)):
            return
        if len(numbers) > 1 or sum(s.node == self.job.controller_node for s in sections) > 1:
            raise InputError(f"it has sections for single {kind}s; start each alone, by `{kind}`")
        self.notes.append(f"what is keyed to {kind}_{min(numbers)} is used for all {kind}s")

    def _number(self, section: Section) -> int:
        """Of the member that it is keyed to; 0 if there is none."""
        found = re.search(rf"/{self.job.member_parameter}_(\d+)$", section.namespace)
        return int(found[1]) if found and self.job.member_parameter else 0

    def _home_of(self, section: Section) -> str:
        """The namespace of the run that it is keyed to; empty if it names none."""
        home = section.namespace.rpartition("/")[0] if self._number(section) else section.namespace
        return home if home.strip("/*") else ""

    def _reaches(self, section: Section) -> bool:
        base, job = self.namespace.rstrip("/"), self.job
        nodes = [f"{base}/{node}" for node in node_settings(job)]
        if job.member_parameter:
            member = f"{job.member_parameter}_{self._number(section)}"
            nodes.append(f"{base}/{member}/{job.controller_node}")
        return any(map(section.reaches, nodes))
