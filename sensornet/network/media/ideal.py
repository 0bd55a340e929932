"""Links that never wait and never interfere, so a message's fate is known as it is sent."""

from collections.abc import Iterator

import numpy as np

from sensornet.compiler.compiled import entry
from sensornet.network import framing
from sensornet.network.channel import Channel, Message, count_receptions, listen, transmit
from sensornet.network.media.frame_log import FrameAttempt, FrameLog
from sensornet.network.media.medium import MacContext, Medium, Send
from sensornet.network.media.transmissions import (
    OUTCOME,
    PLACEHOLDER,
    Transmission,
    settle_reception,
    shared_moment,
)
from sensornet.support.arrays import Floats, Ints


class Ideal(Medium):
    wakes_for_messages = True

    def open(self, context: MacContext) -> Send:
        launch = context.bind(
            _launch, context.channel, PLACEHOLDER.message, PLACEHOLDER.links, 0, PLACEHOLDER.table
        )
        land, log = context.land, context.log

        def send(transmission: Transmission, now: int) -> None:
            land(
                transmission,
                launch(transmission.message, transmission.links, now, transmission.table),
            )
            if log:
                self._record(log, transmission, now)

        return send

    def guard_time(self, drift: Floats) -> Floats:
        """A receiver opens early by all that the clocks may have parted since the last message."""
        return self.topology.sum_incoming(drift) * self.scenario.energy.sleeps

    def warnings(self) -> Iterator[str]:
        topology, infrastructure = self.topology, self.infrastructure
        sending = np.zeros(topology.nodes)
        for phase in self.traffic.phases if self.traffic.is_usual else ():
            copies = phase.copies(topology, infrastructure.link_model.unicast)
            sending += copies * float(infrastructure.time_on_air(phase.longest))
        around = sending + topology.sum_incoming(sending[topology.senders])
        rounds = len(self.traffic.is_active) / max(self.traffic.is_active.sum(), 1)
        if (use := around.max() / (rounds * infrastructure.period)) > 1:
            yield (
                f"{self.traffic.key}: node {topology.ids[around.argmax()]!r} and its neighbours "
                f"can ask for {use:.3g} times the air time that exists, and ideal links carry it "
                'all. Lengthen links.period, or set radio.medium = "csma" to see what is lost'
            )

    def _record(self, log: FrameLog, transmission: Transmission, now: int) -> None:
        """Frames follow each other at once, and unicast copies all go together."""
        link_model, length = self.infrastructure.link_model, transmission.message.length
        sizes = [length]
        if link_model.framed:
            sizes = [framing.frame_size(length, n) for n in range(framing.frame_count(length))]
        times = [now + round(int(size) * link_model.byte_time) for size in np.cumsum([0, *sizes])]
        for link in transmission.links.tolist() if link_model.unicast else [None]:
            for fragment, size in enumerate(sizes):
                log.frame(
                    FrameAttempt(transmission, link, fragment),
                    times[fragment],
                    times[fragment + 1],
                    size,
                )


@entry
def _launch(channel: Channel, message: Message, links: Ints, now: int, table: Ints) -> int:
    frames = transmit(channel, message, links, now)
    count_receptions(channel, message, links)
    for column in range(links.size):
        link = links[column]
        table[OUTCOME, column] = listen(channel, message.sender, link, frames)
        settle_reception(channel, message, link, frames, table[:, column])
    return shared_moment(table)
