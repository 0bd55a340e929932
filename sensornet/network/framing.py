"""IEEE 802.15.4 frames at 2.4 GHz, with the fragments of RFC 4944. Sizes are in bytes."""

from sensornet.compiler.compiled import kernel

BIT_RATE = 250_000
BYTE_TIME = 32_000  # ns
TURNAROUND = 192_000  # ns to start sending or receiving
SLOT = 10_000_000  # ns, under TSCH
GUARD, ACK_GUARD = 1_100_000, 200_000  # a TSCH receiver opens this early, and gives up this late
PHY_OVERHEAD = 6
OVERHEAD = PHY_OVERHEAD + 11  # and the MAC header and checksum
ACK_SIZE = PHY_OVERHEAD + 5
ENHANCED_ACK_SIZE = PHY_OVERHEAD + 19  # a TSCH stack's, with an address and a time correction
CAPACITY = 116
FIRST_FRAGMENT_HEADER = 4
LATER_FRAGMENT_HEADER = 5
LONGEST_DATAGRAM = 2047  # its length has 11 bits in a fragment's header
# Offsets count in units of 8 bytes, so only the last fragment may fill its frame with any length.
_FIRST = (CAPACITY - FIRST_FRAGMENT_HEADER) // 8 * 8
_LAST = CAPACITY - LATER_FRAGMENT_HEADER
_MIDDLE = _LAST // 8 * 8


@kernel
def frame_count(length: int) -> int:
    if length <= CAPACITY:
        return 1
    return 2 + (length - _FIRST - _LAST + _MIDDLE - 1) // _MIDDLE if length > _FIRST + _LAST else 2


@kernel
def bytes_on_air(length: int) -> int:
    later = frame_count(length) - 1
    headers = FIRST_FRAGMENT_HEADER + later * LATER_FRAGMENT_HEADER if later else 0
    return length + headers + (1 + later) * OVERHEAD


@kernel
def fragment_start(length: int, fragment: int) -> int:
    """Where in its message a fragment begins. One past the last begins at the message's end."""
    if fragment == frame_count(length):
        return length
    return _FIRST + (fragment - 1) * _MIDDLE if fragment else 0


@kernel
def frame_size(length: int, fragment: int) -> int:
    """One frame's bytes on air."""
    header = LATER_FRAGMENT_HEADER if fragment else FIRST_FRAGMENT_HEADER * (length > CAPACITY)
    carried = fragment_start(length, fragment + 1) - fragment_start(length, fragment)
    return OVERHEAD + header + carried
