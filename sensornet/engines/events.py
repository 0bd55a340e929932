"""The SimPy engine: each node is a process, and each delivery an event."""

from collections.abc import Iterator

import simpy

from sensornet.engines.calls import Calls
from sensornet.engines.feed import Feed
from sensornet.engines.generators import GeneratorSensor
from sensornet.engines.post import Observer, Post
from sensornet.engines.sensor import Process, Sensor, Surroundings
from sensornet.engines.simulation import Simulation
from sensornet.estimation.runtime import Runtime
from sensornet.network.alarms import MediumTimer, raise_at_once
from sensornet.network.media.frame_log import FrameLog
from sensornet.network.media.medium import MacContext
from sensornet.network.metering import Metering
from sensornet.world.signal.samples import Block


class EventEngine:
    def __init__(
        self,
        simulation: Simulation,
        runtime: Runtime,
        blocks: Iterator[Block],
        observer: Observer | None = None,
        log: FrameLog | None = None,
    ) -> None:
        infrastructure, bind = runtime.method.known.infrastructure, runtime.binder()
        scenario, topology = infrastructure.scenario, infrastructure.topology
        env, calls, channel = simpy.Environment(), Calls(simulation, bind), simulation.channel
        context = MacContext(channel, bind, MediumTimer(env), Post(env, calls, observer).land, log)
        send = runtime.method.medium.open(context)
        feed, timetable = Feed(blocks, topology.nodes), runtime.nodes.timetable
        times, ports = timetable.time.tolist(), timetable.port.tolist()
        around = Surroundings(env, simulation, calls, feed, send, scenario.rounds, times, ports)
        self._env, self._around, self._runtime = env, around, runtime
        self._metering = Metering(env, channel, bind)

    def run(self) -> None:
        """Go on past the last round until every reception has an outcome."""
        for number in range(len(self._runtime.nodes.estimate)):
            self._env.process(self._process(number))
        self._env.process(self._metering.read_each_period())
        with self._runtime.running():
            self._env.run()

    def _process(self, number: int) -> Process:
        if self._runtime.method.algorithm.family == "custom":
            sensor: Sensor = GeneratorSensor(number, self._around, self._runtime)
        else:
            sensor = Sensor(number, self._around)
        try:
            yield from sensor.live()
        except (Exception, KeyboardInterrupt) as error:
            raise_at_once(self._env, error)
