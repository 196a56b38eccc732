"""The compound file that holds an .xls: streams in chains of sectors, as [MS-CFB] lays them out.

Only the chains that are needed are followed, so sectors that a careless writer also gave to
another stream do no harm.
"""

import sys
from array import array
from collections.abc import Iterable
from struct import iter_unpack, unpack_from

SIGNATURE = bytes.fromhex("d0cf11e0a1b11ae1")  # an encrypted .xlsx and a .doc start like this too

_STREAM = 2
_SMALL_SECTOR = 64


class CompoundFile:
    """A compound file gives the streams at its top level by name.

    A damaged one raises ValueError, LookupError or struct.error.
    """

    def __init__(self, data: bytes) -> None:
        self._data, self._size = data, 4096 if data[30] == 12 else 512
        directory, self._smallest, self._small_table, more = unpack_from("<i4xii4xi", data, 48)
        count = len(data) // self._size
        places = _numbers(data[76:512])
        while 0 <= more < count and len(places) < count and unpack_from("<i", data, 72)[0]:
            places += _numbers(self._sectors([more]))
            more = places.pop()
        needed = [place for place in places if 0 <= place < count][: 1 + count * 4 // self._size]
        self._table = _numbers(self._sectors(needed))
        listing = self._sectors(_chain(self._table, directory))
        self._entries = list(iter_unpack("<64sHBx3i36xiI4x", listing[: len(listing) // 128 * 128]))
        self.streams = self._top_level()

    def read(self, name: str) -> bytes:
        """Return the stream with this name, which is given in lower case."""
        first, size = self.streams[name]
        if size >= self._smallest:
            return self._sectors(_chain(self._table, first, -(-size // self._size)))[:size]
        held = self._sectors(_chain(self._table, self._entries[0][-2]))
        table = _numbers(self._sectors(_chain(self._table, self._small_table)))
        starts = (n * _SMALL_SECTOR for n in _chain(table, first, -(-size // _SMALL_SECTOR)))
        return b"".join(held[at : at + _SMALL_SECTOR] for at in starts)[:size]

    def _top_level(self) -> dict[str, tuple[int, int]]:
        """Return each stream's first sector and size, from the binary tree of the root folder."""
        found, seen, waiting = {}, {0}, [self._entries[0][5]]
        while waiting:
            if (number := waiting.pop()) not in seen and 0 < number < len(self._entries):
                seen.add(number)
                name, length, kind, left, right, _, first, size = self._entries[number]
                waiting += left, right
                if kind == _STREAM:
                    found[name[: length - 2].decode("utf-16-le", "replace").lower()] = first, size
        return found

    def _sectors(self, numbers: Iterable[int]) -> bytes:
        size = self._size
        return b"".join(self._data[(n + 1) * size : (n + 2) * size] for n in numbers)


def _chain(table: "array[int]", first: int, most: int = -1) -> list[int]:
    """Return the sectors of the chain that starts at `first`, but no more than `most`."""
    chain: list[int] = []
    seen = bytearray(len(table))
    while first >= 0 and len(chain) != most:
        if seen[first]:
            raise ValueError("A chain of sectors runs in a ring")
        seen[first] = 1
        chain.append(first)
        first = table[first]
    return chain


def _numbers(data: bytes) -> "array[int]":
    numbers = array("i", data[: len(data) // 4 * 4])
    if sys.byteorder == "big":
        numbers.byteswap()
    return numbers
