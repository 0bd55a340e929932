"""All that uses the private parts of Numba, except to compile users' steps."""

from sensornet.native.llvm import nodes, rows  # noqa: F401  (they register their twins)
from sensornet.native.llvm.functions import add_kernel, dispatcher_of, types_of
from sensornet.native.llvm.generators import addresses_of
from sensornet.native.llvm.lanes import add_lanewise
from sensornet.native.llvm.records import Pins
from sensornet.native.llvm.routines import address_of, table_of

__all__ = [
    "Pins",
    "add_kernel",
    "add_lanewise",
    "address_of",
    "addresses_of",
    "dispatcher_of",
    "table_of",
    "types_of",
]
