"""Real rclpy and DDS: nodes under test on one executor, and a probe that talks to them."""

import itertools
import signal
import subprocess
import sys
import threading

import rclpy
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from support.command import PATIENCE, wait_until
from symmpc_ros.cli.processes import node_command
from symmpc_ros.realtime import ControllerNode, DeadlineExecutor

_NAMESPACES = (f"/test{number}" for number in itertools.count())


def _hear_hang_ups():
    """The tests themselves may run under nohup."""
    signal.signal(signal.SIGHUP, signal.SIG_DFL)


class Harness:
    def __init__(self):
        self.context, self.namespace = Context(), next(_NAMESPACES)
        rclpy.init(args=[], context=self.context)
        self.executor = DeadlineExecutor(context=self.context)
        self._probing = SingleThreadedExecutor(context=self.context)
        self._nodes, self._processes, self._errors = [], [], []
        self.probe = self.node("probe", self._probing)
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=self._spin, args=[executor], daemon=True)
            for executor in (self.executor, self._probing)
        ]
        for thread in self._threads:
            thread.start()

    def node(self, name, executor=None, **parameters):
        return self._add(rclpy.create_node(name, **self._options(parameters)), executor)

    def controller(self, spec, within="", **parameters):
        namespace = {"namespace": f"{self.namespace}/{within}".rstrip("/")}
        return self._add(ControllerNode(spec, **self._options(parameters) | namespace))

    def custom(self, kind, **parameters):
        return self._add(kind(**self._options(parameters)))

    def process(self, name, parameter_file):
        command = [*node_command(name, parameter_file), "-r", f"__ns:={self.namespace}"]
        with parameter_file.with_suffix(".log").open("w") as log:
            self._processes.append(
                subprocess.Popen(command, stdout=log, stderr=log, preexec_fn=_hear_hang_ups)
            )
        return self._processes[-1]

    def script(self, path, parameters, **options):
        """Run a file as a node's process. The options are `Popen`'s."""
        words = [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
        command = [sys.executable, path, "--ros-args", "-r", f"__ns:={self.namespace}", *words]
        self._processes.append(subprocess.Popen(command, **options))
        return self._processes[-1]

    def listen(self, kind, topic, qos=100):
        heard = []
        self.probe.create_subscription(kind, topic, heard.append, qos)
        return heard

    def call(self, kind, service, **request):
        client, done = self.probe.create_client(kind, service), threading.Event()
        assert client.wait_for_service(PATIENCE)
        future = client.call_async(kind.Request(**request))
        future.add_done_callback(lambda _: done.set())
        assert done.wait(PATIENCE)
        return future.result()

    def transition(self, node, number):
        return self.call(
            ChangeState, f"{node}/change_state", transition=Transition(id=number)
        ).success

    def state(self, node):
        return self.call(GetState, f"{node}/get_state").current_state.label

    def publish_until(self, publisher, make_message, condition):
        return wait_until(condition, lambda: publisher.publish(make_message()))

    def close(self):
        for process in self._processes:
            with process:
                process.kill()
        self._closing.set()
        for thread in self._threads:
            thread.join()
        for node in self._nodes:
            node.destroy_node()
        self.executor.shutdown()
        self._probing.shutdown()
        rclpy.shutdown(context=self.context)
        assert not self._errors

    def _options(self, parameters):
        overrides = [Parameter(name, value=value) for name, value in parameters.items()]
        return {
            "context": self.context,
            "namespace": self.namespace,
            "parameter_overrides": overrides,
        }

    def _add(self, node, executor=None):
        self._nodes.append(node)
        (executor or self.executor).add_node(node)
        return node

    def _spin(self, executor):
        try:
            while not self._closing.is_set():
                executor.spin_once(0.02)
        except Exception as error:
            self._errors.append(error)
