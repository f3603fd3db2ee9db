"""A pack of PyBaMM cells with a charger, a load, sensors and a referee, round any controller."""

from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.pybamm_cells import STEP, Cells, chemistry_named
from symmpc_ros.apps.battery.circuit import Bleeders, Chain, make_circuit
from symmpc_ros.apps.battery.controller import BalancingController
from symmpc_ros.apps.battery.mishaps import Mishap
from symmpc_ros.apps.battery.reading import Forecast, PackReading
from symmpc_ros.apps.battery.settings import BalancerSettings
from symmpc_ros.control import Observation, Sample, SentCommand
from symmpc_ros.core.errors import InputError

# Where the charger holds the highest cell, and where the load gives up on the lowest.
CHARGE_TO, DISCHARGE_TO = {"NMC": 4.16, "LFP": 3.55}, {"NMC": 3.0, "LFP": 2.6}
READING_STEPS = 4
PEAK, REGENERATION = 2.0, 0.7  # C


def drive_currents(data, rng):
    """In C, one a second: a car's power on a drive cycle, from a drawn moment of it on."""
    files = sorted(Path(data).glob("drive_cycles/*.csv")) if data else []
    if files:
        speed = np.loadtxt(rng.choice(files), delimiter=",", skiprows=1, usecols=1)
    else:
        knots = np.maximum(rng.uniform(-8, 25, 40), 0)
        speed = np.interp(np.arange(1400), np.linspace(0, 1400, 40), knots)
    power = speed * (1600 * np.gradient(speed) + 150 + 0.4 * speed**2)
    return np.roll(np.minimum(-PEAK * power / power.max(), REGENERATION), rng.integers(len(power)))


@dataclass
class Pack:
    chemistry: str
    soc: np.ndarray
    sizes: np.ndarray | float = 1.0
    ambient: np.ndarray | float = 25.0
    phases: list = field(default_factory=list)
    """Pairs of seconds and a current in C, or an array of one a second."""
    has_thermometers: bool = True
    has_branches: bool = False
    efficiency: float = 0.9
    current_error: float = 1.0
    """The balancer's true current over the one that it is told."""
    mishap: Mishap = field(default_factory=lambda: Mishap("none", 0, 1, 0.0))


class Rig:
    """`balance_current` is given in C. The sensors have noise, offsets and a resolution of 1 mV."""

    def __init__(self, pack, rng, make_controller=BalancingController, forecast=False, **changes):
        self.pack, self._rng, self.chemistry = pack, rng, chemistry_named(pack.chemistry)
        count, capacity = len(pack.soc), self.chemistry.capacity
        contact = 0.04 / capacity * rng.uniform(0.7, 1.3, count)
        self.cells = Cells(self.chemistry, pack.soc, pack.sizes, contact, pack.ambient)
        self._offsets, self._gain = rng.uniform(-1e-3, 1e-3, count), rng.uniform(0.997, 1.003)
        self._current_offset = rng.uniform(-0.003, 0.003) * capacity
        values = {"period": 30.0, "soc_min": 0.03, "soc_max": 1.0, "resistance": 0.15 / capacity}
        values |= changes | {"balance_current": changes["balance_current"] * capacity}
        with TemporaryDirectory() as folder:
            self.chemistry.write_curve(table := Path(folder, "ocv.csv"), pack.has_branches)
            self.settings = BalancerSettings(
                cells=count, capacity=capacity, ocv_table=str(table), **values
            )
            self.controller = make_controller(self.settings)
            self.circuit = make_circuit(self.settings)
        self._loads = np.concatenate(
            [np.resize(capacity * np.ravel(rate), round(seconds)) for seconds, rate in pack.phases]
        )
        self._latest = {"load_forecast": self._forecast()} if forecast else {}
        self.time = self.load = self.burnt = self.delivered = 0.0
        self.volts, self.celsius = self.cells.read(np.zeros(count))
        self.moved, self.pushed_too_far = np.zeros((2, count))
        """By the balancer: each cell's charge, and the part of it that was beyond a limit."""
        self.broken, self.is_empty = set(), False
        self.plan, self.refusal = None, ""

    def run(self):
        """Yields after each period."""
        period, count = self.settings.period, len(self.pack.soc)
        samples, sent = [self._measure(np.zeros(count))], []
        while self.time + period <= len(self._loads):
            duties = self._tick([sample for sample in samples if sample], sent)
            sent, samples = [SentCommand(self.time, self.time + 2 * period, duties)], []
            timetable = self.circuit.timetable(duties, self.time)
            for step in range(round(period / STEP)):
                self._advance(timetable.connected(self.time, self.time + STEP) / STEP)
                if (step + 1) % READING_STEPS == 0:
                    shares = timetable.connected(self.time - 1e-3, self.time) / 1e-3
                    samples.append(self._measure(np.round(shares)))
                    if samples[-1] is None:
                        timetable = self.circuit.timetable(0 * duties, self.time)
                        sent.append(SentCommand(self.time, self.time + period, 0 * duties))
            yield self

    def _forecast(self):
        times = np.r_[0, np.cumsum([seconds for seconds, _ in self.pack.phases])]
        means = [np.mean(rate) * self.chemistry.capacity for _, rate in self.pack.phases]
        return Sample("load_forecast", 0.0, Forecast(times, np.r_[means, 0.0]))

    def _tick(self, samples, sent):
        self._latest |= {sample.input: sample for sample in samples}
        if self.refusal:
            return np.zeros(len(self.pack.soc))
        observation = Observation(self.time, self._latest, samples, sent)
        self.plan = self.controller.step(observation, None, None)
        duties = np.zeros(len(self.pack.soc)) if self.plan.objection else self.plan.commands[0]
        assert self.controller.admits(duties)
        return duties

    def sensed(self, volts):
        return np.round(volts + self._offsets + self._rng.normal(0, 1e-3, len(volts)), 3)

    def idle_volts(self):
        """The true voltages while nothing is commanded. A stuck switch still draws its current."""
        return self.cells.read(self.load + self._currents(self._real(0 * self.volts)))[0]

    def _measure(self, shares):
        rng, capacity = self._rng, self.chemistry.capacity
        volts, celsius = self.cells.read(self.load + self._currents(self._real(shares)))
        reading = PackReading(
            self.sensed(volts),
            self._gain * self.load + self._current_offset + rng.normal(0, 0.003 * capacity),
            np.round(celsius + rng.normal(0, 0.3, len(volts)), 1)[
                : self.pack.has_thermometers * 10**6
            ],
            np.round(self._gain * volts.sum() + rng.normal(0, 0.005), 2),
        )
        sample = Sample("battery_state", self.time, self.pack.mishap.misread(reading, self.time))
        try:
            self.controller.check(sample)
            self.refusal = ""
        except InputError as error:
            self.refusal = str(error)
        return None if self.refusal else sample

    def _real(self, shares):
        return self.pack.mishap.shares(shares, self.circuit.module_size, self.time)

    def _currents(self, shares):
        """Converters move energy, at a loss. A bleeder's current follows its cell's voltage."""
        circuit, efficiency = self.circuit, self.pack.efficiency
        amperes = self.settings.balance_current * self.pack.current_error * shares
        if isinstance(circuit, Bleeders):
            return amperes * self.volts / (0.92 * self.chemistry.limits[1])
        drawn = amperes * self.volts * np.where(amperes > 0, 1 / efficiency, efficiency)
        if isinstance(circuit, Chain):
            return amperes - np.r_[0.0, drawn[:-1]] / self.volts
        returned = circuit.strings(drawn).sum(axis=1) / circuit.strings(self.volts).sum(axis=1)
        return amperes - np.repeat(returned, circuit.string_size)

    def _advance(self, shares):
        cells, capacity, name = self.cells, self.chemistry.capacity, self.pack.chemistry
        wanted, ohms = self._loads[int(self.time)], 0.4 / capacity
        # The charger and the load see the voltages in the balancer's pauses.
        self.is_empty |= wanted < 0 and (
            self.volts.min() < DISCHARGE_TO[name] or cells.soc.min() < 0.03
        )
        allowed = max(self.load, 0.0) + (CHARGE_TO[name] - self.volts.max()) / ohms
        self.load = min(wanted, max(allowed, 0.0)) if wanted > 0 else wanted * (not self.is_empty)
        self.is_empty &= wanted < 0
        balancing = self._currents(self._real(shares))
        leaks = self.pack.mishap.leaks(len(shares), capacity, self.time)
        cells.advance(self.load + balancing + leaks)
        self.volts, self.celsius = cells.read(np.full(len(shares), self.load))
        self.time += STEP
        self.delivered -= min(self.load, 0.0) * self.volts.sum() * STEP / 3600
        self.burnt -= balancing @ self.volts * STEP / 3600
        self.moved += balancing * STEP / cells.coulombs
        if shares.any():
            self._referee(shares * (self._real(shares) != 0))

    def _referee(self, shares):
        """Of what the balancer commanded. A limit that the load alone breaks is not its doing."""
        cells, settings, (low, high) = self.cells, self.settings, self.chemistry.limits
        for way, limit in ((1, high), (-1, low)):
            # Each cell's own connection, or else what it gets back while another is connected.
            own = way * self.circuit.direct(np.sign(shares)) > 0
            opposite = self.circuit.strings(way * shares < 0).any(axis=1)
            back = np.repeat(opposite, self.circuit.string_size) if self.circuit.string_size else 0
            amperes = settings.balance_current * np.where(own, 1.0, back / self.circuit.module_size)
            volts = cells.read(self.load + way * amperes * self.pack.current_error)[0]
            if (
                (way * (volts - limit) > 0) & (amperes > 0) & (way * (self.volts - limit) < 0)
            ).any():
                self.broken.add("voltage")
        change = self._currents(shares) * STEP / cells.coulombs
        beyond = 1 * (cells.soc > settings.soc_max) - (cells.soc < settings.soc_min)
        self.pushed_too_far = np.maximum(self.pushed_too_far + beyond * change, 0.0)
        if self.pushed_too_far.max() > 1e-3:
            self.broken.add("charge")
        outside = np.maximum(
            settings.cell_temperature_min - self.celsius,
            self.celsius - settings.cell_temperature_max,
        )
        if self.pack.has_thermometers and (outside[self.circuit.touched(shares) > 0] > 1).any():
            self.broken.add("temperature")
