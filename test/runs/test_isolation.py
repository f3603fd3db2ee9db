import os

from symmpc_ros.runs.isolation import PrivateDomain


def test_each_run_gets_a_domain_of_its_own_on_loopback(monkeypatch):
    monkeypatch.setenv("ROS_STATIC_PEERS", "localhost")
    domains = [PrivateDomain() for _ in range(30)]
    for domain in domains:
        domain.release()
    assert len({domain.id for domain in domains} | {0, int(os.environ["ROS_DOMAIN_ID"])}) == 32
    assert domains[0].variables["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert domains[0].variables["ROS_STATIC_PEERS"] == ""
