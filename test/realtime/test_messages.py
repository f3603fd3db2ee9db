from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import BatteryState

from symmpc_ros.realtime.messages import fingerprint, stamped


def reading(**changes):
    fields = {"cell_voltage": [3.5, 3.75], "charge": float("nan"), "location": "rear"} | changes
    message = stamped(BatteryState(**fields), 1_500_000_000)
    return deserialize_message(serialize_message(message), BatteryState)


def test_the_fingerprint_that_recordings_hold_never_changes():
    assert fingerprint(reading()) == 7272636741325683539


def test_any_field_changes_the_fingerprint():
    changes = [
        {},
        {"cell_voltage": [3.5]},
        {"location": "real"},
        {"present": True},
        {"current": 1.0},
    ]
    assert len({fingerprint(reading(**change)) for change in changes}) == len(changes)
