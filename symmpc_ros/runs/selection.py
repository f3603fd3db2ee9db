"""Which sections of a parameter file describe a run. The file may hold a whole robot's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

from symmpc_ros.addressing import Section, is_slip
from symmpc_ros.apps.catalogue import JOBS, find_job
from symmpc_ros.control.job import Job
from symmpc_ros.errors import InputError, unknown_name
from symmpc_ros.parameters import declarations


def node_settings(job: Job) -> dict[str, type]:
    return {
        job.controller_node: job.controller_settings,
        job.simulator_node: job.simulator_settings,
    }


@cache
def parameter_names(job: Job) -> set[str]:
    return {name for kind in node_settings(job).values() for name in declarations(kind)}


_OWNERS = {node: job for job in JOBS.values() for node in node_settings(job)}


def jobs_named(sections: Sequence[Section]) -> list[Job]:
    """By their nodes, or by the key `job` where that is one of ours."""
    stated = [JOBS[s.values["job"]] for s in sections if s.is_of_job(JOBS)]
    return list(dict.fromkeys([*stated, *(_OWNERS[s.node] for s in sections if s.node in _OWNERS)]))


def only_job(sections: Sequence[Section]) -> Job:
    jobs = jobs_named(sections)
    if len(jobs) > 1:
        names = " and ".join(job.name for job in jobs)
        raise InputError(f"it describes {names}; choose one with -p job=NAME")
    for section in [] if jobs else sections:
        if "job" in section.values:
            return find_job(section.values["job"])
    for section in [] if jobs else sections:
        if section.node:
            raise unknown_name("node", section.node, _OWNERS)
    if not jobs:
        raise InputError(f"no section names a node, and no 'job' is given ({', '.join(JOBS)})")
    return jobs[0]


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
        others = JOBS.keys() - {self.job.name}
        ours = [
            section
            for section in sections
            if section.node in node_settings(self.job)
            or not (section.node or section.is_of_job(others))
        ]
        for section in ours:
            if "job" in section.values and (section.node or not jobs_named(sections)):
                find_job(section.values["job"])
        ours = self._of_member(ours)
        reached = [section for section in ours if self._reaches(section)]
        named = {section.node for section in reached} - {""}
        home = [s for s in ours if s in reached or not (self._home_of(s) or s.node in named)]
        away = [s for s in ours if s not in home and self._home_of(s) and self.describes([s])]
        if not away or any(self._home_of(section) for section in home):
            return home
        places = " and ".join(dict.fromkeys(map(self._home_of, away)))
        if not movable or (self.namespace != "/" and self.describes(home)):
            self.notes.append(
                f"what is keyed to {places} is left out, as this runs in {self.namespace}"
            )
            return home
        if len({(s.node, self._home_of(s)) for s in away}) > len({s.node for s in away}):
            raise InputError(
                f"it describes {self.job.name} in {places}, and this runs in {self.namespace}"
            )
        self.notes.append(f"what is keyed to {places} is used in {self.namespace}")
        return [section for section in ours if section in home or section in away]

    def describes(self, sections: Sequence[Section]) -> bool:
        """Whether any of these sections, which reach the job's nodes, says something about it."""
        known = parameter_names(self.job)
        return any(s.node or s.is_of_job([self.job.name]) or s.names & known for s in sections)

    def _check_strangers(self, sections: Sequence[Section]) -> None:
        keyed = {section.node for section in sections}
        for section in (s for s in sections if s.node and s.node not in _OWNERS):
            suited = False
            for node, kind in node_settings(self.job).items():
                is_near = is_slip(section.node, node) or node not in keyed
                if is_near and section.misspells(node, declarations(kind)):
                    raise unknown_name("node", section.node, [node])
                suited |= node not in keyed and section.would_suit(declarations(kind))
            if suited:
                self.notes.append(f"'{section.key}' is left out, as no node here has that name")

    def _of_member(self, sections: list[Section]) -> list[Section]:
        """A fleet has one set of parameters, so the sections of several members cannot all hold."""
        kind, numbers = self.job.member_parameter, {self._number(s) for s in sections} - {0}
        if self.member:
            return [s for s in sections if self._number(s) in (0, self.member)]
        if len(numbers) > 1:
            raise InputError(f"it has sections for several {kind}s; start each alone, by `{kind}`")
        if numbers and not any(section.values.get(kind) for section in sections):
            self.notes.append(f"what is keyed to {kind}_{min(numbers)} is used for all {kind}s")
        return sections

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
