"""The libraries that come with an extra, imported when they are first needed."""

from importlib import import_module
from typing import Any

from symmpc_ros.core.errors import SetupError


def import_casadi() -> Any:
    return _import("casadi", "this needs CasADi: install the [nonlinear] extra")


def import_mujoco() -> Any:
    return _import("mujoco", "an arm_model needs MuJoCo: install the [arm] extra")


def import_can() -> Any:
    return _import("can", "CAN needs python-can: install the [can] extra")


def import_cantools() -> Any:
    return _import("cantools", "a DBC file needs cantools: install the [can] extra")


def import_libsumo() -> Any:
    return _import("libsumo", "a sumo_config needs SUMO: install the [sumo] extra")


def _import(module: str, advice: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise SetupError(f"{advice} ({error})") from None
