"""All that uses the private parts of Numba, except to compile users' steps."""

from sensornet.compiler.llvm import nodes, rows  # noqa: F401  (they register their twins)
from sensornet.compiler.llvm.functions import add_kernel, dispatcher_of, types_of
from sensornet.compiler.llvm.generators import addresses_of
from sensornet.compiler.llvm.lanes import add_lanewise
from sensornet.compiler.llvm.records import Pins
from sensornet.compiler.llvm.routines import address_of, table_of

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
