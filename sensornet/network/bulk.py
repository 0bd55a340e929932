"""Optimisation: settle all receptions of a phase together, in loops that vectorise.

This gives what `listen` and `arrive` give link by link, where nothing but steady loss can
befall a message, and each link carries one at most.
"""

from sensornet.native.compiled import kernel
from sensornet.native.primitives import use_wide_registers
from sensornet.network.channel import Channel, Frames, frame_draw, message_key
from sensornet.network.ledger import DELIVERED, RECEPTIONS, count_outcomes
from sensornet.network.schedule import FOREVER
from sensornet.support.arrays import Ints


@kernel
def is_calm(channel: Channel) -> bool:
    """Whether no node fails, no delay is random and no link's loss changes or depends on length."""
    wires, weather = channel.wires, channel.weather
    is_steady = weather.loss.value.size == weather.cause.size * wires.receiver.size
    is_steady = is_steady and not wires.log_survival.size
    return is_steady and not (weather.nodes_fail or wires.uniform_delay or wires.exponential_delay)


@kernel
def defer(channel: Channel, links: Ints, frames: Frames) -> None:
    """Charge the receivers for listening, and leave the message's fate to `settle`."""
    for link in links:
        channel.meter.frames_due[channel.wires.receiver[link]] += frames.listening
        if channel.meter.duty.wakes_for_messages:
            channel.meter.wakings[channel.wires.receiver[link]] += 1
        channel.deferred.frames[link] = frames.amount
        if channel.wires.takes_time:
            channel.deferred.time_on_air[link] = frames.listening


@kernel
def settle(channel: Channel, kind: int, round: int, number: int, heard_in: Ints) -> None:
    """Count what becomes of the deferred messages, and note the round on links that deliver."""
    use_wide_registers()
    wires, weather, ledger = channel.wires, channel.weather, channel.ledger
    deferred = channel.deferred
    frames, time_on_air, lost = deferred.frames, deferred.time_on_air, deferred.lost
    links, key, most_frames = frames.size, message_key(weather, kind, round, number), 0
    for link in range(links):
        most_frames = max(most_frames, frames[link])
    count_outcomes(ledger, frames, kind, round, RECEPTIONS)
    for layer in range(weather.cause.size):
        probability = weather.loss.value[layer * links :]
        for frame in range(most_frames):
            for link in range(links):
                is_hit = frame_draw(weather, key, link, layer, frame) < probability[link]
                lost[link] = is_hit & (frame < frames[link])
                frames[link] *= 1 - lost[link]
            count_outcomes(ledger, lost, kind, round, weather.cause[layer])
    count_outcomes(ledger, frames, kind, round, DELIVERED)
    latency = 0.0
    for link in range(links):
        delay = wires.delay[link] + time_on_air[link]
        # A store that is made only on some links is slow on AMD.
        heard_in[link] = max(heard_in[link], round if frames[link] else -FOREVER)
        latency += delay if frames[link] else 0
        frames[link] = 0
    ledger.latency[0] += latency
