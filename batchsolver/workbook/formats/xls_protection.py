"""Opens an .xls that needs no password to open, but is encrypted because it is protected.

Excel encrypts such a file with a fixed password, which [MS-XLS] gives. The two kinds of key are
those of [MS-OFFCRYPTO]. No other password is ever tried.
"""

import hashlib
from collections.abc import Callable, Sequence
from struct import pack, unpack_from

import numpy as np

from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.errors import encrypted_file

_FIXED_PASSWORD = "VelvetSweatshop".encode("utf-16-le")
_BLOCK = 1024  # bytes of the stream that share a key
_BATCH = 4096  # blocks that are worked on at once
_NEVER_ENCRYPTED = {47, 225, 312, 404, 405, 406, 2057}  # kinds of record
_SHEET = 133  # this record's first four bytes are not encrypted

_KeyOfBlock = Callable[[int], bytes]


def decrypted(stream: bytes, header: bytes, budget: ReadingBudget) -> bytes:
    """Return the stream as it is without encryption. `header` is its FilePass record's data."""
    key_of = _keys(header)
    blocks = range(-(-len(stream) // _BLOCK))
    pad = b"".join(
        _rc4([key_of(block) for block in blocks[first : first + _BATCH]], _BLOCK)
        for first in blocks[::_BATCH]
    )
    plain = bytearray(_xor(stream, pad))
    at, count = 0, 0
    while at + 4 <= len(stream):
        kind, size = unpack_from("<2H", stream, at)
        if not (kind or size):  # only padding follows
            break
        end = at + 4 + (size if kind in _NEVER_ENCRYPTED else 4 * (kind == _SHEET))
        plain[at:end] = stream[at:end]
        at, count = at + 4 + size, count + 1
        if count % _BATCH == 0:
            budget.spend(_BATCH // 8)
    return bytes(plain)


def _keys(header: bytes) -> _KeyOfBlock:
    """Return the key of each block, or refuse a file that the fixed password does not open."""
    if len(header) < 54 or header[:2] != b"\1\0":
        raise encrypted_file()
    if header[2] == 1:
        name, salt, check = "md5", header[6:22], header[22:54]
        secret = _hash(name, (_hash(name, _FIXED_PASSWORD)[:5] + salt) * 16)[:5]
        size = 16
    else:
        length, bits = unpack_from("<I16xI", header, 10)
        salt, verifier, digest = unpack_from("<4x16s16s4x20s", header, 14 + length)
        name, check = "sha1", verifier + digest
        secret = _hash(name, salt + _FIXED_PASSWORD)
        size = max(bits // 8, 5)

    def key_of(block: int) -> bytes:
        key = _hash(name, secret + pack("<I", block))[:size]
        return key.ljust(16, b"\0") if size == 5 else key

    check = _xor(check, _rc4([key_of(0)], len(check)))
    if _hash(name, check[:16]) != check[16:]:
        raise encrypted_file()
    return key_of


def _hash(name: str, data: bytes) -> bytes:
    return hashlib.new(name, data, usedforsecurity=False).digest()


def _xor(data: bytes, pad: bytes) -> bytes:
    return (np.frombuffer(data, np.uint8) ^ np.frombuffer(pad, np.uint8, len(data))).tobytes()


def _rc4(keys: Sequence[bytes], length: int) -> bytes:
    """Return the first bytes of each key's RC4 stream. All keys take each step together."""
    each = np.arange(len(keys))
    key = np.frombuffer(b"".join(keys), np.uint8).reshape(len(keys), -1).T
    state = np.repeat(np.arange(256, dtype=np.uint8)[:, None], len(keys), axis=1)
    j = np.zeros(len(keys), np.uint8)  # bytes wrap round at 256, as the cipher needs
    for i in range(256):
        j += state[i] + key[i % len(key)]
        state[i], state[j, each] = state[j, each], state[i].copy()
    j[:] = 0
    pad = np.empty((length, len(keys)), np.uint8)
    for step in range(length):
        i = (step + 1) % 256
        j += state[i]
        state[i], state[j, each] = state[j, each], state[i].copy()
        pad[step] = state[state[i] + state[j, each], each]
    return pad.T.tobytes()
