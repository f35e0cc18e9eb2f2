"""The sponge of bash (STB 34.101.77) in plain Python. `_native.c` has a faster `absorb`."""

import struct

STATE_SIZE = 192

_WORDS = struct.Struct("<24Q")
_ONES = 2**64 - 1
_TURNS = [tuple(turn * 7**column % 64 for turn in (8, 53, 14, 1)) for column in range(8)]
_SHUFFLE = (15, 10, 9, 12, 11, 14, 13, 8, 17, 16, 19, 18, 21, 20, 23, 22, 6, 3, 0, 5, 2, 7, 4, 1)
_FIRST_CONSTANT, _FEEDBACK = 0x3BF5080AC8BA94B1, 0xDC2BE1997FE0D8AE


def _rotate(word: int, turn: int) -> int:
    return (word << turn | word >> 64 - turn) & _ONES


def _bash_s(w0: int, w1: int, w2: int, turns: tuple[int, ...]) -> tuple[int, int, int]:
    m1, n1, m2, n2 = turns
    t0 = _rotate(w0, m1)
    w0 ^= w1 ^ w2
    t1 = w1 ^ _rotate(w0, n1)
    w1 = t0 ^ t1
    w2 ^= _rotate(w2, m2) ^ _rotate(t1, n2)
    return w0 ^ ((w2 ^ _ONES) | w1), w1 ^ (w0 | w2), w2 ^ (w0 & w1)


def _bash_f(state: bytes) -> bytes:
    s, constant = list(_WORDS.unpack(state)), _FIRST_CONSTANT
    for _ in range(24):
        for j, turns in enumerate(_TURNS):
            s[j], s[8 + j], s[16 + j] = _bash_s(s[j], s[8 + j], s[16 + j], turns)
        s = [s[source] for source in _SHUFFLE]
        s[23] ^= constant
        constant = constant >> 1 ^ (_FEEDBACK if constant & 1 else 0)
    return _WORDS.pack(*s)


def absorb(state: bytes, blocks: bytes | memoryview, rate: int, /) -> bytes:
    """Each whole block of `rate` octets overwrites the start of the state, and bash-f follows."""
    for (block,) in struct.iter_unpack(f"{rate}s", blocks):
        state = _bash_f(block + state[rate:])
    return state
