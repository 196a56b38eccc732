"""Encrypts the stream of an .xls a byte at a time, as [MS-OFFCRYPTO] describes."""

from hashlib import md5, sha1
from struct import pack, unpack_from

_SALT, _VERIFIER = bytes(range(16)), bytes(range(50, 66))


class Lock:
    """With `bits` it is of the kind that Excel 2002 added, and else of Excel 97's."""

    def __init__(self, password, bits=None):
        self.password, self.bits = password.encode("utf-16-le"), bits
        check = _rc4(self._key(0), _VERIFIER + (sha1 if bits else md5)(_VERIFIER).digest())
        self.header = pack("<3H", 1, 1, 1) + _SALT + check
        if bits:
            provider = "Microsoft Enhanced Cryptographic Provider v1.0\0".encode("utf-16-le")
            about = pack("<8I", 4, 0, 0x6801, 0x8004, bits, 1, 0, 0) + provider
            self.header = pack("<3H2I", 1, 2, 2, 4, len(about)) + about
            self.header += pack("<I32sI20s", 16, _SALT + check[:16], 20, check[16:])

    def _key(self, block):
        if self.bits:
            key = sha1(sha1(_SALT + self.password).digest() + pack("<I", block)).digest()
            return key[: self.bits // 8].ljust(16, b"\0")
        secret = md5((md5(self.password).digest()[:5] + _SALT) * 16).digest()[:5]
        return md5(secret + pack("<I", block)).digest()

    def encrypted(self, stream):
        blocks = (stream[at : at + 1024] for at in range(0, len(stream), 1024))
        whole = b"".join(_rc4(self._key(n), block) for n, block in enumerate(blocks))
        parts, at = [], 0
        while at < len(stream):
            kind, size = unpack_from("<2H", stream, at)
            clear = at + 4 + {2057: size, 47: size, 133: 4}.get(kind, 0)
            parts += stream[at:clear], whole[clear : at + 4 + size]
            at += 4 + size
        return b"".join(parts)


def _rc4(key, data):
    state, j, result = list(range(256)), 0, bytearray()
    for i in range(256):
        j = (j + state[i] + key[i % len(key)]) % 256
        state[i], state[j] = state[j], state[i]
    i = j = 0
    for byte in data:
        i = (i + 1) % 256
        j = (j + state[i]) % 256
        state[i], state[j] = state[j], state[i]
        result.append(byte ^ state[(state[i] + state[j]) % 256])
    return bytes(result)
