import os

import pytest

from symmpc_ros.errors import SetupError
from symmpc_ros.runs.isolation import PrivateDomain, require_confinable


def test_each_run_gets_a_domain_of_its_own_on_loopback(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost")
    domains = [PrivateDomain() for _ in range(30)]
    for domain in domains:
        domain.release()
    assert len({domain.id for domain in domains} | {0, int(os.environ["ROS_DOMAIN_ID"])}) == 32
    assert domains[0].variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert domains[0].variables["ROS_STATIC_PEERS"] == ""


def variables_of_a_run(monkeypatch, **environment):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    (domain := PrivateDomain()).release()
    return domain.variables


@pytest.mark.parametrize(("distribution", "value"), [("humble", "1"), ("", "1"), ("jazzy", "")])
def test_a_release_that_knows_no_range_gets_its_own_switch(monkeypatch, distribution, value):
    variables = variables_of_a_run(monkeypatch, ROS_DISTRO=distribution, ROS_LOCALHOST_ONLY="0")
    assert variables["ROS_LOCALHOST_ONLY"] == value


def test_a_middleware_that_ignores_the_range_is_replaced_or_refused(monkeypatch):
    cyclone = variables_of_a_run(monkeypatch, RMW_IMPLEMENTATION="rmw_cyclonedds_cpp")
    zenoh = variables_of_a_run(monkeypatch, RMW_IMPLEMENTATION="rmw_zenoh_cpp")
    assert "RMW_IMPLEMENTATION" not in cyclone
    require_confinable(zenoh["RMW_IMPLEMENTATION"])
    with pytest.raises(SetupError, match="away from real robots on rmw_zenoh_cpp"):
        require_confinable("rmw_zenoh_cpp")
