"""belt (STB 34.101.31) in plain Python: the block cipher, key unwrapping, and the core of belt-hash.

Every word is little-endian. `_native.c` has a faster `absorb`.
"""

import hmac
import struct

H = bytes.fromhex(
    "B194BAC80A08F53B366D008E584A5DE48504FA9D1BB6C7AC252E72C202FDCE0D"
    "5BE3D61217B96181FE6786AD716B890B5CB0C0FF33C356B835C405AED8E07F99"
    "E12BDC1AE28257EC703FCCF095EE8DF1C1AB76389FE678CAF7C6F860D5BB9C4F"
    "F33C657B637C306ADD4EA7799EB23D313E98B56E27D3BCCF591E181F4C5AB793"
    "E9DEE72C8F0C0FA62DDB49F46F73964706075316ED247A3739CBA38303A98BF6"
    "92BD9B1CE5D141015445FBC95E4D0EF2682080AA227D642F2687F93490405511"
    "BE32971343FC9A48A02A885F194B09A17ECDA4D01544AF8CA58450BF66D2E88A"
    "A2D7465242A8DFB36974C551EB232921D4EFD9B43A622875911410EA776CDA1D"
)
"""The substitution H."""

START = bytes(16) + H[:32]
"""The hash's variables s and h before the first block."""

_WORD = 0xFFFFFFFF


def _g(word: int, turn: int) -> int:
    word = int.from_bytes((word & _WORD).to_bytes(4).translate(H))
    return (word << turn | word >> 32 - turn) & _WORD


def xor(left: bytes, right: bytes) -> bytes:
    return (int.from_bytes(left) ^ int.from_bytes(right)).to_bytes(len(left))


def encrypt_block(block: bytes, key: bytes) -> bytes:
    """belt-block. Carries past bit 32 never reach the lower bits, so they are dropped only on the way out."""
    a, b, c, d = struct.unpack("<4I", block)
    schedule = struct.unpack("<8I", key) * 7
    for i in range(1, 9):
        k = schedule[7 * i - 7 : 7 * i]
        b ^= _g(a + k[0], 5)
        c ^= _g(d + k[1], 21)
        a -= _g(b + k[2], 13)
        e = _g(b + c + k[3], 21) ^ i
        b += e
        c -= e
        d += _g(c + k[4], 13)
        b ^= _g(a + k[5], 21)
        c ^= _g(d + k[6], 5)
        a, b, c, d = b, d, a, c
    return struct.pack("<4I", b & _WORD, d & _WORD, a & _WORD, c & _WORD)


def absorb(state: bytes, blocks: bytes | memoryview, /) -> bytes:
    """Run belt-compress over whole 32-octet blocks. The state is s followed by h."""
    s, x3, x4 = state[:16], state[16:32], state[32:]
    for x1, x2 in struct.iter_unpack("16s16s", blocks):
        folded = xor(x3, x4)
        t = xor(encrypt_block(folded, x1 + x2), folded)
        x3, x4 = xor(encrypt_block(x1, t + x4), x1), xor(encrypt_block(x2, xor(t, b"\xff" * 16) + x3), x2)
        s = xor(s, t)
    return s + x3 + x4


def expand_key(key: bytes) -> bytes:
    """belt-keyexpand: 16, 24 or 32 octets to 32."""
    if len(key) == 24:
        return key + b"".join(xor(xor(k[:4], k[4:8]), k[8:]) for k in (key[:12], key[12:]))
    return (key * 2)[:32]


def unwrap_key(wrapped: bytes, key: bytes, header: bytes = bytes(16)) -> bytes | None:
    """The inverse of belt-kwp. None means a wrong key or damaged data."""
    if len(wrapped) < 32:
        return None
    r, count = wrapped, (len(wrapped) + 15) // 16
    for i in range(2 * count, 0, -1):
        s, r = r[-16:], bytes(16) + r[:-16]
        r = r[:-16] + xor(xor(r[-16:], encrypt_block(s, key)), i.to_bytes(16, "little"))
        for at in range(16, 16 * (count - 1), 16):
            s = xor(s, r[at : at + 16])
        r = s + r[16:]
    return r[:-16] if hmac.compare_digest(r[-16:], header) else None
