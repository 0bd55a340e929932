"""An estimate in the shortest form that loses nothing."""

from sensornet.network import codec
from sensornet.steps.declare import Node
from sensornet.support.arrays import Bytes, Floats


def pack_estimate(node: Node, payload: Bytes, spare: Floats, width: int) -> int:
    return codec.encode_estimate(payload, node.round, node.outgoing, width, spare[0])


def unpack_estimate(node: Node, received: Bytes, row: Floats, spare: Floats, width: int) -> None:
    codec.decode_estimate(received, width, row, spare[0])
