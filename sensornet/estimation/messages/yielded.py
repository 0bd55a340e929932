"""What a user's generator yields. Its vectors vary in length, so a row ends with theirs."""

import numpy as np

from sensornet.estimation.fields import regular
from sensornet.estimation.knowledge import Knowledge
from sensornet.estimation.sequence import Exchange, Step
from sensornet.network import codec
from sensornet.steps.declare import Node
from sensornet.support.arrays import Bytes, Floats


def yielded(known: Knowledge) -> Exchange:
    longest, settings = 2 * (known.size + 1), {"width": known.width}
    nodes = known.topology.nodes
    room = {"yielded": regular(nodes, longest), "yielded_size": regular(nodes)}
    return Exchange(
        codec.ESTIMATE,
        np.ones(known.topology.links, bool),
        pack=(Step(pack_yielded, settings, tables=room),),
        unpack=(Step(unpack_yielded, settings),),
        shapes=((longest + 1,),),
        longest=known.dense_length(known.size),
        carries=("yielded",),
        weights=known.weights,
        has_tag=True,
        always_waits=True,
    )


def pack_yielded(node: Node, payload: Bytes, spare: Floats, width: int) -> int:
    values = node.yielded[: int(node.yielded_size)]
    if values.size == node.estimate.size:
        return codec.encode_estimate(payload, node.round, values, width, spare[0])
    return codec.encode_dense(payload, codec.MEASUREMENT, node.round, values, width)


def unpack_yielded(node: Node, received: Bytes, row: Floats, spare: Floats, width: int) -> None:
    if codec.kind_of(received) == codec.ESTIMATE:
        codec.decode_estimate(received, width, row[: node.estimate.size], spare[0])
        row[-1] = node.estimate.size
    else:
        row[-1] = codec.decode_dense(received, width, row)
