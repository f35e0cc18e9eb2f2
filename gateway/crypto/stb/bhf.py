"""The step function of the hash STB 1176.1-99 in plain Python.

Every word is little-endian. `_native.c` has a faster `absorb`.
"""

import struct

_V = bytes.fromhex(
    "C65A84D1C6253DAC7D2467F4AB949207CD249AF1C6257DB4912452D48974810D"
    "6F5AD487C621573DC8143757DB748207761A8A2AC61567DC7D25F1B4AC94120B"
)
_FIXED = bytes.fromhex(
    "2EA82AAA8E080A8A26A022A28600028228AC2CAE880C0E8C20A424A69A1E0684"
    "2FA92BAB8F090B8B27A123A3A73321B31B9F0F8DBB3F2DAF83058707199D8517"
    "3EB83ABABE1A389825B031B2A512638029BF3DAD6F4BB9896AEF3CBD3215BCCF"
    "6DE93BEBCD6B399B36E330B1B60310E1189C1C9E6E4ACAEA994CDF4E81B47F5E"
    "6CFA68E8CE5A48C834E062E2964042927AEC7EEECB1F0DDD60E466E6934F1D97"
    "ED7B69FB4DDB49C9F13761F371B7730159045C5B165D5FCC9152944713F8FE35"
    "7C7872F2FC587090B546791467C2D9DA11E565E77D43F0C044C364F7C4F9FFC6"
    "545677F575FD459576D3D8C1DE4174C7D05153D2F6D5D7C557D1D650F4DC55D4"
    "4FCFCD4D6BEBE96967E7E56543C3C1414BCBC9496FEFED6D63E3E16147C7C545"
    "4CCCDD5D68E8F979C04071F1E46455D542C2D1516CECF575CE4E7DFDEA6059D9"
    "5EDEDC5C78FAF86A62E0E6660C8CC84828AAA87ACA4A0E8E44C4D353EE6E7FFF"
    "5FDF9C1C7BFBB82A810170E2AD7C0D9E5783F4722DA9D046DB0F5B8D917E74F3"
    "56D4C65422F2F020FE1EFC2CBA38D8585280D25032A2A030DA5A823A92908808"
    "05D7D604AEACA1731DAB0ABC2E842F8F09898A183DF6B92921F706A477863F85"
    "159587072BA3BB23981AAFA5BD259A000393B131B5A7190BBF143E3CB72739B3"
    "2476111F358B9426979B1B993B96349DBEB0373316171002B49FA612B23613B6"
    "5D4557557C5415475C4644567D17161459415351785011437A607270D1F9FAF8"
    "054F4D5FF45E1F1D52485A58F15B184A13194B49F01A091B746E6C7E0DF5E4F6"
    "7F6577754C763567686662640F7130346A61327340383163D8100742FBD5DCDA"
    "F7EDFFFD36DEBDEFE6EAFCE833DDFEB8A8EBBAE912F2DBD908240B4E3CC8E0B4"
    "26C7C5D73AD097951CC4D6D479D394C67B91C3C13E96819369F3B0E2842C2A28"
    "E1CFCDDF9DB9D2CC8DB29FAA2185E5BB0199CBC99BBF86CAA9879CCEC0AB036D"
    "6FB7B5E70AA0A7A52E9EA2B68CE3A6A489B38EB104ECA3A1988BEEC22000889A"
    "AD2725373D226B8A901E0602230E0CBCAC8F92BE833FAF803B82AE392B2F292D"
    "1232B0B2BF131A92183AB8BAB71B109A1636B4B6BB171E963E1CBCBE113F149E"
    "0333B1B3AE0219931537AFBDAA06079F0535A7B5B9040E973101A9AB57300A9B"
    "0022A0A2AD5308900C38FAA8A30B52985534A4A6821F3C942356FEAC243D269C"
    "917321A12A509D8380762EFC3B47D28EF6994595742C8AA58F285A882F09FFF8"
    "4220F0F2FD5158D04A7AE8EAF75B40DA8B66F5F40F891D86FBD82D7E84F9875E"
    "4371F1F3EED359818DE5E7EFDBDF7CEC5427E6DD25460D856E7772396C41E278"
    "44646AE0EBD948C22BCB5F68295DC9CA70C84FE475E9ED7BC07D7F4DD7DE678C"
    "D56563E3E16FC7D15C6279C36D60D64E4B6BDCCFCED4CD694C6149C6C4C1CCC5"
)
"""The substitutions T1, T3, T5 and T7. The even ones are made anew for each block."""

_WORD, _HALF = (1 << 32) - 1, (1 << 64) - 1
# The four recurrences that stir V: their steps, the words that are added to the oldest, and a constant.
_STAGES = (
    (29, (3, 13, 15), 0x2BDA732E),
    (18, (2, 15), 0x3920FE85),
    (19, (4, 9), 0xBC1641F9),
    (17, (8, 13), 0x75FE243B),
)
# The linear mixing: bit i of a row says that word i goes into that word of the result.
_MIXING = (0xCB, 0xBD, 0x51, 0xA2, 0x6F, 0xDE, 0x97, 0x05)


def start(h: bytes) -> bytes:
    """The state for this starting value: H, V, and the fixed tables, so that C needs no copy of them."""
    return h + _V + _FIXED


def absorb(state: bytes, blocks: bytes | memoryview, /) -> bytes:
    """Run the step function over whole 32-octet blocks."""
    h, v = list(struct.unpack_from("<8I", state)), list(struct.unpack_from("<16I", state, 32))
    t1, t3, t5, t7 = (state[at : at + 256] for at in range(96, len(state), 256))
    for block in struct.iter_unpack("<8I", blocks):
        v = [(a + b) & _WORD for a, b in zip(v, (*block, *h), strict=True)]
        t0, t2, t4, t6 = (_next_table(v) for _ in range(4))
        x = struct.pack("<8I", *(a ^ b for a, b in zip(block, h, strict=True)))
        first = _encrypt(x[:16], (t0, t1, t2, t3, t4, t5, t6, t7))
        w = _mixed(struct.unpack("<8I", first + _encrypt(x[16:], (t4, t1, t0, t3, t6, t5, t2, t7))))
        for key in (h[:4], block[:4], h[4:], block[4:]):
            for j, k in enumerate(key):
                w[4 + j] ^= (w[j] + k) & _WORD
                w[j] ^= (w[4 + j] + k) & _WORD
        h = w
    return struct.pack("<24I", *h, *v) + state[96:]


def _next_table(v: list[int]) -> bytes:
    """Stir `v` in place. The table is what it holds after each recurrence."""
    table = []
    for steps, taps, constant in _STAGES:
        for _ in range(steps):
            word = v[0]
            for tap in taps:
                word ^= v[tap]
            v.append((word + constant) & _WORD)
            del v[0]
        table += v
    return struct.pack("<64I", *table)


def _encrypt(half: bytes, tables: tuple[bytes, ...]) -> bytes:
    """32 Feistel rounds, with one table for each octet."""
    left, right = struct.unpack("<2Q", half)
    for _ in range(32):
        word = int.from_bytes(bytes(map(bytes.__getitem__, tables, left.to_bytes(8, "little"))), "little")
        left, right = right ^ (word << 3 & _HALF | word >> 61), left
    return struct.pack("<2Q", left, right)


def _mixed(words: tuple[int, ...]) -> list[int]:
    result = [0] * 8
    for j, row in enumerate(_MIXING):
        for i, word in enumerate(words):
            result[j] ^= word * (row >> i & 1)
    return result
