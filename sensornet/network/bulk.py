"""Optimisation: settle all receptions of a phase together, in loops that vectorise.

This gives what `listen` and `arrive` give link by link, where nothing but steady loss can
befall a message, and each link carries one at most.
"""

from sensornet.compiler.compiled import kernel
from sensornet.compiler.primitives import use_wide_registers
from sensornet.network.channel import Channel, Frames, frame_draw, message_key
from sensornet.network.ledger import DELIVERED, RECEPTIONS, count_outcomes
from sensornet.network.piecewise import FOREVER
from sensornet.support.arrays import Ints


@kernel
def is_calm(channel: Channel) -> bool:
    """Whether no node fails, no delay is random and no link's loss changes or depends on length."""
    link_model, realization = channel.link_model, channel.realization
    is_steady = realization.loss.value.size == realization.cause.size * link_model.receiver.size
    is_steady = is_steady and not link_model.log_survival.size
    return is_steady and not (
        realization.nodes_fail or link_model.uniform_delay or link_model.exponential_delay
    )


@kernel
def defer(channel: Channel, links: Ints, frames: Frames) -> None:
    """Charge the receivers for listening, and leave the message's fate to `settle`."""
    for link in links:
        channel.meter.frames_due[channel.link_model.receiver[link]] += frames.listening
        if channel.meter.duty.wakes_for_messages:
            channel.meter.wakings[channel.link_model.receiver[link]] += 1
        channel.pending.frames[link] = frames.how_many
        if channel.link_model.takes_time:
            channel.pending.time_on_air[link] = frames.listening


@kernel
def settle(channel: Channel, kind: int, round: int, number: int, heard_in: Ints) -> None:
    """Count what becomes of the deferred messages, and note the round on links that deliver."""
    use_wide_registers()
    link_model, realization, ledger = channel.link_model, channel.realization, channel.ledger
    pending, links = channel.pending, channel.pending.in_use[0]
    frames, time_on_air, lost = pending.frames[:links], pending.time_on_air, pending.lost[:links]
    key, most_frames = message_key(realization, kind, round, number), 0
    for link in range(links):
        most_frames = max(most_frames, frames[link])
    count_outcomes(ledger, frames, kind, round, RECEPTIONS)
    for layer in range(realization.cause.size):
        probability = realization.loss.value[layer * pending.frames.size :]
        for frame in range(most_frames):
            for link in range(links):
                is_hit = frame_draw(channel, key, link, layer, frame) < probability[link]
                lost[link] = is_hit & (frame < frames[link])
                frames[link] *= 1 - lost[link]
            count_outcomes(ledger, lost, kind, round, realization.cause[layer])
    count_outcomes(ledger, frames, kind, round, DELIVERED)
    latency = 0.0
    for link in range(links):
        delay = link_model.delay[link] + time_on_air[link]
        # A store that is made only on some links is slow on AMD.
        heard_in[link] = max(heard_in[link], round if frames[link] else -FOREVER)
        latency += delay if frames[link] else 0
        frames[link] = 0
    ledger.latency[0] += latency
