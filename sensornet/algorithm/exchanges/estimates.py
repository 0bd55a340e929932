"""The exchange that "send" stands for: the estimate, whole or compressed, always or on change."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sensornet.algorithm.attributes import regular
from sensornet.algorithm.codecs import quantized
from sensornet.algorithm.codecs.sparse import partial, sparse
from sensornet.algorithm.parts import Codec, Exchange, Step
from sensornet.errors import InputError
from sensornet.network.clocks import sampling_periods
from sensornet.network.header import ESTIMATE
from sensornet.scenario.algorithm import Partial, Quantized, TopK
from sensornet.scenario.values import Custom
from sensornet.steps.on_change import has_news, note_sending
from sensornet.steps.top_k import keep_largest

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm


def estimates(algorithm: "PlannedAlgorithm") -> Exchange:
    config, before = algorithm.config, []
    exchange = to_neighbours(algorithm, ESTIMATE, "estimate", _codec(algorithm))
    if config.min_change:
        counting = {"exchanges": algorithm.schedule.exchanges_before}
        limits = {"min_change": config.min_change, "refresh": config.refresh}
        before.append(Step(has_news, limits | counting))
        if not isinstance(config.compression, Quantized):  # whose codec keeps the mirror itself
            before.append(Step(note_sending, counting))
        exchange = replace(exchange, max_silence=config.refresh - 1)
    if compressor := _compressor(algorithm):
        algorithm.attributes["compressed"] = regular(algorithm.topology.nodes, algorithm.size)
        before.append(compressor)
        exchange = replace(exchange, source="compressed")
    return replace(exchange, before=tuple(before))


def to_neighbours(algorithm: "PlannedAlgorithm", kind: int, source: str, codec: Codec) -> Exchange:
    """M values, which receivers weigh by W. They do as `missing` says about those that are lost."""
    config = algorithm.config
    return Exchange(
        kind,
        algorithm.weights.link != 0,
        source,
        codec,
        shapes=((algorithm.size,),),
        forged=("estimate",),
        weights=algorithm.weights,
        missing=config.missing,
        max_age=config.max_age if config.missing == "last" else 0,
    )


def _compressor(algorithm: "PlannedAlgorithm") -> Step | None:
    """The step that fills `node.compressed`. The node keeps its own estimate."""
    match algorithm.config.compression:
        case TopK(entries=entries):
            return Step(keep_largest, {"entries": entries})
        case Custom() as own:
            return Step.chosen(own, f"{algorithm.key}.compression", result="compressed")
    return None


def _codec(algorithm: "PlannedAlgorithm") -> Codec:
    config, size, width = algorithm.config, algorithm.size, algorithm.width
    match config.compression:
        case Partial(entries=entries) | TopK(entries=entries) if entries > size:
            raise InputError(
                f"{algorithm.key}.compression.entries ({entries}) is more than the {size} there are"
            )
        case TopK(entries=entries):
            return sparse(size, entries, width)
        case Partial(entries=entries):
            periods = sampling_periods(algorithm.scenario, algorithm.topology)
            pace = float(periods.min() / algorithm.infrastructure.period)
            skips = np.ptp(periods) or algorithm.scenario.clocks.sleep or config.min_change
            is_shuffled = bool(skips or config.lengthen)
            return partial(entries, width, algorithm.schedule.first_hold * pace, is_shuffled)
        case Quantized(bits=bits):
            exchanges = algorithm.schedule.exchanges_before
            return quantized.differences(size, width, bits, config.refresh, exchanges)
    return sparse(size, size, width)
