"""Users' own exchanges: a `{"send": ...}` in a list, and a generator's `yield`."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sensornet.algorithm.attributes import regular
from sensornet.algorithm.codecs.dense import dense, dense_length, read_dense, write_dense
from sensornet.algorithm.codecs.packed import GAMMA, REAL, packed
from sensornet.algorithm.codecs.sparse import read_sparse, sparse, write_sparse
from sensornet.algorithm.exchanges.estimates import to_neighbours
from sensornet.algorithm.parts import Codec, Exchange, NodeAttribute, Step
from sensornet.compiler.vectors import copy
from sensornet.errors import InputError
from sensornet.network.header import ESTIMATE, KINDS, MEASUREMENT, kind_of
from sensornet.scenario.explain import nearest
from sensornet.scenario.strategies import MOST_BITS, Send
from sensornet.steps.declare import StepNode
from sensornet.steps.samples import sample_length
from sensornet.support.arrays import Bytes, Flags, Floats
from sensornet.support.words import counted

if TYPE_CHECKING:
    from sensornet.algorithm.planned import PlannedAlgorithm


_MISFIT = "misfit of "  # and an exchange's key: the name of an attribute


class MisfitInputError(InputError):
    """A value that a step left does not fit the bits of its message."""


def own_exchange(algorithm: "PlannedAlgorithm", send: Send, key: str) -> Exchange:
    """Any attributes in one message, to all neighbours or to each."""
    attributes, topology, source = algorithm.attributes, algorithm.topology, f"values of {key}"
    for name in (*send.send, send.when):
        if name is not None and name not in attributes:
            known = [each for each in attributes if each.isidentifier()]
            raise InputError(f"{key}: the node keeps no {name!r}; {nearest(name, known)}")
    shapes = tuple(_shape(algorithm, name, send.each, key) for name in send.send)
    before, total = [], 0
    if send.when:
        if attributes[send.when].shape:
            raise InputError(f"{key}.when: {send.when} is an array; name a number")
        before.append(Step(is_set, {"flag": NodeAttribute(send.when)}))
    for name, shape in zip(send.send, shapes, strict=True):
        place = {"start": total, "length": math.prod(shape)}
        before.append(
            Step(append, {"part": NodeAttribute(name), "values": NodeAttribute(source), **place})
        )
        total += math.prod(shape)
    if not total:
        raise InputError(f"{key}: the message would be empty")
    attributes[source] = regular(topology.nodes, total)

    lengths = list(map(math.prod, shapes))
    kind = _kind(send, lengths, algorithm.size)
    exchange = to_neighbours(algorithm, kind, source, _codec(algorithm, send, kind, lengths, key))
    forged = tuple(name for name in send.send if name not in send.bits)
    if not forged and algorithm.infrastructure.faults.has_byzantine_nodes:
        raise InputError(
            f"{key}: a node that lies forges real values, and this message has only whole numbers; "
            "leave one attribute, such as a scale, out of bits"
        )
    if send.each:
        before.append(Step(address))
        exchange = replace(
            exchange, links=topology.two_way, messages=topology.in_degrees, is_addressed=True
        )
    return replace(exchange, shapes=shapes, before=tuple(before), forged=forged)


def _kind(send: Send, lengths: list[int], size: int) -> int:
    if send.kind is not None:
        return KINDS.index(send.kind)
    has_vector = sum(lengths) == size or (bool(send.bits) and size in lengths)
    return ESTIMATE if has_vector or "estimate" in send.send else MEASUREMENT


def _codec(
    algorithm: "PlannedAlgorithm", send: Send, kind: int, lengths: list[int], key: str
) -> Codec:
    """Without `bits`, a message of M values takes the shortest form."""
    total, width = sum(lengths), algorithm.width
    if not send.bits:
        return sparse(total, total, width) if total == algorithm.size else dense(kind, total, width)
    algorithm.attributes[_MISFIT + key] = regular(algorithm.topology.nodes, 3)
    stated = (send.bits.get(name, REAL) for name in send.send)
    bits = [GAMMA if each == "gamma" else each for each in stated]
    return packed(kind, lengths, bits, width, _MISFIT + key)


def explain_misfit(algorithm: "PlannedAlgorithm", values: Mapping[str, Floats]) -> MisfitInputError:
    """`values` are the attributes of a run that a `MisfitError` has stopped."""
    name = next(name for name in values if name.startswith(_MISFIT) and values[name].any())
    key, facts = name.removeprefix(_MISFIT), values[name].reshape(-1, 3)
    node = int(facts[:, 0].argmax())
    rounds, part, value = facts[node]
    send = algorithm.config.parts[int(key.rpartition(".")[2])]
    assert isinstance(send, Send)
    attribute = send.send[int(part)]
    if (bits := send.bits[attribute]) == "gamma":
        room = f"the gamma code takes whole numbers under 2^{MOST_BITS} in size"
    else:
        room = f"{counted(bits, 'bit')} can hold whole numbers from 0 to {2**bits - 1:,}"
    remedy = "Round it, and clip or shift it into that range"
    if not abs(value) < 2**MOST_BITS:
        remedy = "The run may have diverged; if so, lower the step"
    return MisfitInputError(
        f"{key}: at node {algorithm.topology.ids[node]!r} in round {int(rounds) - 1}, {attribute} "
        f"holds {value:.15g}, but {room}. {remedy}"
    )


def _shape(algorithm: "PlannedAlgorithm", name: str, each: bool, key: str) -> tuple[int, ...]:
    extents = algorithm.attributes[name].shape
    if each:
        if not extents or (extents[0] != algorithm.topology.in_degrees).any():
            raise InputError(f"{key}: with each, {name} must have a row for each neighbour")
        extents = extents[1:]
    if any((extent != extent[0]).any() for extent in extents):
        raise InputError(
            f"{key}: the shape of {name} differs between nodes; to send a row to each neighbour, "
            "set each"
        )
    return tuple(int(extent[0]) for extent in extents)


def is_set(node: StepNode, flag: Floats) -> bool:
    return flag[0] != 0


def append(
    node: StepNode, part: Floats, values: Floats, serial: int, start: int, length: int
) -> None:
    copy(values[start : start + length], part[serial * length :])


def address(node: StepNode, serial: int, to: Flags) -> None:
    to[serial] = True


def yielded(algorithm: "PlannedAlgorithm") -> Exchange:
    """A generator's vectors vary in length, so a row ends with theirs."""
    longest, settings = 2 * sample_length(algorithm.size), {"width": algorithm.width}
    nodes, links = algorithm.topology.nodes, np.ones(algorithm.topology.links, bool)
    algorithm.attributes.update(yielded=regular(nodes, longest), yielded_size=regular(nodes))
    usual = dense_length(algorithm.size, algorithm.width)
    codec = Codec(Step(encode_yield, settings), Step(decode_yield, settings), usual, has_tag=True)
    return Exchange(ESTIMATE, links, "yielded", codec, ((longest + 1,),), forged=("yielded",))


def encode_yield(node: StepNode, values: Floats, payload: Bytes, spare: Floats, width: int) -> int:
    vector = values[: int(node.yielded_size)]
    if vector.size == node.estimate.size:
        return write_sparse(payload, node.round, vector, width, spare[0])
    return write_dense(payload, MEASUREMENT, node.round, vector, width)


def decode_yield(node: StepNode, received: Bytes, row: Floats, spare: Floats, width: int) -> None:
    if kind_of(received) == ESTIMATE:
        read_sparse(received, width, row[: node.estimate.size], spare[0])
        row[-1] = node.estimate.size
    else:
        row[-1] = read_dense(received, width, row)
