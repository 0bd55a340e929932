"""A message that holds every value of a vector."""

from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.messages.held import shortened
from sensornet.estimation.sequence import Exchange, Step
from sensornet.network import codec
from sensornet.steps.declare import Node
from sensornet.steps.samples import has_reading
from sensornet.support.arrays import Bytes, Flags, Floats


def measurements(known: Knowledge, name: str, length: int, links: Flags) -> Exchange:
    """Send this attribute, unless the node has no reading. Its weights are the b_ij."""
    exchange = Exchange(
        codec.MEASUREMENT,
        links,
        pack=(Step(has_reading), packing(known, codec.MEASUREMENT, name)),
        unpack=(Step(unpack_dense, {"width": known.width}),),
        shapes=((length,),),
        longest=known.dense_length(length),
        weights=known.precision,
    )
    return shortened(exchange, known, name)


def packing(known: Knowledge, kind: int, name: str) -> Step:
    return Step(pack_dense, {"kind": kind, "width": known.width}, aliases={"outgoing": name})


def pack_dense(node: Node, payload: Bytes, kind: int, width: int) -> int:
    return codec.encode_dense(payload, kind, node.round, node.outgoing, width)


def unpack_dense(node: Node, received: Bytes, row: Floats, width: int) -> None:
    codec.decode_dense(received, width, row)
