"""The topics of a host of agents."""

from itertools import islice
from typing import Any

import numpy as np

from symmpc_ros.apps.agents.bundle import ESTIMATES, STATE, Bundle
from symmpc_ros.apps.agents.forecast import FORECAST, Forecast
from symmpc_ros.apps.agents.host import NO_SLOT
from symmpc_ros.apps.agents.job import AgentsJob
from symmpc_ros.core.checks import Array
from symmpc_ros.core.errors import InputError
from symmpc_ros.msg import AgentCommands, AgentEstimates, Vector, WeatherForecast
from symmpc_ros.nodes.vectors import vector_topic
from symmpc_ros.realtime.messages import to_sequence
from symmpc_ros.realtime.spec import ControllerSpec, Topic
from symmpc_ros.solvers.consensus.link import Entry, Note


def _from_commands(message: AgentCommands) -> Array:
    return np.concatenate([[message.slot], message.values])


def _to_commands(command: Array, _settings: Any) -> AgentCommands:
    return AgentCommands(slot=int(command[0]), values=to_sequence(command[1:]))


def _rows(message: AgentEstimates, field: str, count: int) -> Array:
    values = np.array(getattr(message, field))
    if len(values) % count if count else len(values):
        raise InputError(f"its {len(values)} {field} cannot be split among {count}")
    return values.reshape(count, len(values) // max(count, 1))


def _from_estimates(m: AgentEstimates) -> Bundle:
    by_note = m.senders, m.receivers, m.plans, m.acknowledged
    by_entry, notes, total = (m.rounds, m.calm, m.weights), len(m.counts), sum(m.counts)
    if {*map(len, by_note)} != {notes} or {*map(len, by_entry)} != {total}:
        raise InputError(f"its lists must all be for {notes} notes or for {total} entries")
    entries = map(Entry, *by_entry, _rows(m, "estimates", total), _rows(m, "multipliers", total))
    grouped = [tuple(islice(entries, count)) for count in m.counts]
    return Bundle(m.origin, list(map(Note, *by_note, _rows(m, "granted", notes), grouped)))


def _to_estimates(bundle: Bundle, _settings: Any) -> AgentEstimates:
    notes, entries = bundle.notes, [entry for note in bundle.notes for entry in note.entries]
    return AgentEstimates(
        origin=bundle.origin,
        senders=[note.sender for note in notes],
        receivers=[note.receiver for note in notes],
        plans=[note.plan for note in notes],
        acknowledged=[note.acknowledged for note in notes],
        counts=[len(note.entries) for note in notes],
        granted=to_sequence(np.ravel([note.granted for note in notes])),
        rounds=[entry.round for entry in entries],
        calm=[entry.calm for entry in entries],
        weights=[float(entry.weight) for entry in entries],
        estimates=to_sequence(np.ravel([entry.estimate for entry in entries])),
        multipliers=to_sequence(np.ravel([entry.multiplier for entry in entries])),
    )


def _from_forecast(message: WeatherForecast) -> Forecast:
    return Forecast(*(np.array(getattr(message, name)) for name in Forecast._fields))


def _to_forecast(forecast: Forecast, _settings: Any) -> WeatherForecast:
    return WeatherForecast(**{name: to_sequence(v) for name, v in forecast._asdict().items()})


OPTIMIZATION_AGENT = ControllerSpec.of(
    AgentsJob(),
    revisions=["the solvers round differently"],
    inputs=(
        vector_topic(STATE, Vector),
        Topic(f"../host_*/{ESTIMATES}", AgentEstimates, _from_estimates),
        Topic(FORECAST, WeatherForecast, _from_forecast, _to_forecast),
    ),
    command=Topic("command", AgentCommands, _from_commands, _to_commands),
    outputs=(Topic(ESTIMATES, AgentEstimates, _from_estimates, _to_estimates),),
    stop_message=lambda _parameter: AgentCommands(slot=NO_SLOT),
)
