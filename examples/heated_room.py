"""The controller of thermostat.py as a job, with a plant: `symmpc run examples/thermostat.yaml`."""

import math

import numpy as np
from thermostat import THERMOSTAT, Thermostat, ThermostatSettings

from symmpc_ros.control import Job, Plant


class Room(Plant):
    temperature = 15.0

    def advance(self, start, end, commands):
        settled = 15 + 40 * (commands[0].value[0] if commands[0] else 0)
        self.temperature = settled + (self.temperature - settled) * math.exp((start - end) / 3600)

    def measure(self):
        return {"temperature": self.temperature}

    def signals(self):
        return {"temperature": np.array([self.temperature])}

    def within_limits(self):
        return self.temperature < 25

    def at_goal(self):
        return self.temperature > 20.5

    def accepts(self, command):
        return 0 <= command[0] <= 1


class ThermostatJob(Job):
    name = controller_node = "thermostat"
    controller_settings = ThermostatSettings

    def make_controller(self, settings):
        return Thermostat(settings)

    def controller_spec(self):
        return THERMOSTAT

    def make_plant(self, settings):
        return Room()
