"""A scenario with no clock: a solve has all the time that it wants, or `iterations`."""

from dataclasses import replace

from symmpc_ros.control.plant import PlantDriver
from symmpc_ros.control.run_log import RunLog
from symmpc_ros.control.tick import Receipt
from symmpc_ros.realtime.control_loop import ControlLoop
from symmpc_ros.runs.scenario import load_scenario


class Lockstep:
    def __init__(self, name, *changes, iterations=None):
        self._iterations = iterations
        self.scenario = scenario = load_scenario(name, changes)
        job, simulator = scenario.job, scenario.simulator
        self.loop = ControlLoop(job.make_controller(scenario.controller), scenario.controller)
        self.driver = PlantDriver(job.make_plant(simulator), simulator, simulator.period_ns)
        self.log = RunLog(job, scenario.controller, simulator, states=[self.driver.record()])
        self._readings = self.driver.plant.measure()

    def obeyed(self, command):
        """What the plant gets. A test may put a faulty drive here."""
        return command

    def put(self, name, value, age=0.0):
        receipt = Receipt(name, self.driver.stamp - round(age * 1e9), id(value))
        self.loop.put(self.loop.read(receipt, lambda: value))

    def step(self, spoil=lambda readings: readings):
        """`spoil` may change what the sensors read."""
        for name, value in spoil(dict(self._readings)).items():
            self.put(name, value)
        tick, outcome = self.loop.open(self.driver.stamp), None
        if not tick.objection:
            self.loop.start(tick)
            outcome = self.loop.solve(tick, None, self._iterations)
        record = self.loop.close(tick, outcome)
        self._readings, count = {}, self.scenario.simulator.commands_per_period
        table = self.loop.table() if count > 1 else None
        for slot in range(count):
            sent = record.sent
            if slot:
                value = table.between(0, slot / count, None)
                sent = replace(sent, time=self.driver.stamp / 1e9, value=value)
            self.driver.receive(self.obeyed(sent), self.driver.stamp)
            self._readings |= self.driver.advance()
        self.log.ticks.append(record)
        self.log.states.append(self.driver.record())
        return record

    def run(self, spoil=lambda readings: readings):
        while not self.log.states[-1].finished:
            self.step(spoil)
        return self.log
