"""belt-hash and bash: the standards' test tables, and the C loops against the Python ones."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.crypto.algorithms import STB_DIGESTS, find_digest
from gateway.crypto.hashes import hash_of, new_hash
from gateway.crypto.stb import bash, belt, hashes
from tests.support.outside import need

# Annex А of STB 34.101.31 and of STB 34.101.77. Each message is the start of the table H.
TABLES = [
    ("belt-hash", 13, "ABEF9725D4C5A83597A367D14494CC2542F20F659DDFECC961A3EC550CBA8C75"),
    ("belt-hash", 32, "749E4C3653AECE5E48DB4761227742EB6DBE13F4A80F7BEFF1A9CF8D10EE7786"),
    ("belt-hash", 48, "9D02EE446FB6A29FE5C982D4B13AF9D3E90861BC4CEF27CF306BFB0B174A154A"),
    ("bash256", 0, "114C3DFAE373D9BCBC3602D6386F2D6A2059BA1BF9048DBAA5146A6CB775709D"),
    ("bash256", 127, "3D7F4EFA00E9BA33FEED259986567DCF5C6D12D51057A968F14F06CC0F905961"),
    ("bash256", 128, "D7F428311254B8B2D00F7F9EEFBD8F3025FA87C4BABD1BDDBE87E35B7AC80DD6"),
    ("bash256", 135, "1393FA1B65172F2D18946AEAE576FA1CF54FDD354A0CB2974A997DC4865D3100"),
    (
        "bash384",
        95,
        "64334AF830D33F63E9ACDFA184E32522103FFF5C6860110A2CD369EDBC04387C501D8F92F749AE4DE15A8305C353D64D",
    ),
    (
        "bash384",
        96,
        "D06EFBC16FD6C0880CBFC6A4E3D65AB101FA82826934190FAABEBFBFFEDE93B22B85EA72A7FB3147A133A5A8FEBD8320",
    ),
    (
        "bash384",
        108,
        "FF763296571E2377E71A1538070CC0DE88888606F32EEE6B082788D246686B00FC05A17405C5517699DA44B7EF5F55AB",
    ),
    (
        "bash512",
        63,
        "2A66C87C189C12E255239406123BDEDBF19955EAF0808B2AD705E249220845E2"
        "0F4786FB6765D0B5C48984B1B16556EF19EA8192B985E4233D9C09508D6339E7",
    ),
    (
        "bash512",
        64,
        "07ABBF8580E7E5A321E9B940F667AE209E2952CEF557978AE743DB086BAB4885"
        "B708233C3F5541DF8AAFC3611482FDE498E58B3379A6622DAC2664C9C118A162",
    ),
    (
        "bash512",
        127,
        "526073918F97928E9D15508385F42F03ADE3211A23900A30131F8A1E3E1EE21C"
        "C09D13CFF6981101235D895746A4643F0AA62B0A7BC98A269E4507A257F0D4EE",
    ),
    (
        "bash512",
        192,
        "8724C7FF8A2A83F22E38CB9763777B96A70ABA3444F214C763D93CD6D19FCFDE"
        "6C3D3931857C4FF6CCCD49BD99852FE9EAA7495ECCDD96B571E0EDCF47F89768",
    ),
]


@pytest.fixture(scope="module")
def native():
    try:
        from gateway.crypto.stb import _native
    except ImportError:
        need(False, "the compiled STB hashes")
    return _native


@pytest.fixture(params=["python", "compiled"])
def either_loop(request, monkeypatch):
    loops = belt.absorb, bash.absorb
    if request.param == "compiled":
        native = request.getfixturevalue("native")
        loops = native.belt_absorb, native.bash_absorb
    monkeypatch.setattr(hashes, "_belt_absorb", loops[0])
    monkeypatch.setattr(hashes, "_bash_absorb", loops[1])


@pytest.mark.parametrize(("name", "size", "expected"), TABLES)
def test_tables(either_loop, name, size, expected):
    assert hash_of(find_digest(name), belt.H[:size]) == bytes.fromhex(expected)


def test_belt_block_table():
    assert belt.encrypt_block(belt.H[:16], belt.H[128:160]).hex() == "69cca1c93557c9e3d66bc3e0fa88fa6e"


def blocks(size):
    return st.lists(st.binary(min_size=size, max_size=size), max_size=4).map(b"".join)


@given(state=st.binary(min_size=48, max_size=48), data=blocks(32))
def test_belt_loops_agree(native, state, data):
    assert native.belt_absorb(state, data) == belt.absorb(state, data)


@pytest.mark.parametrize("rate", [128, 96, 64])
@settings(max_examples=40)
@given(state=st.binary(min_size=192, max_size=192), source=st.data())
def test_bash_loops_agree(native, rate, state, source):
    data = source.draw(blocks(rate))
    assert native.bash_absorb(state, data, rate) == bash.absorb(state, data, rate)


def test_loops_agree_in_threads_on_input_large_enough_to_release_the_gil(native):
    data, state = belt.H * 33, belt.H[:192]
    expected = belt.absorb(belt.START, data), bash.absorb(state, data, 96)
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(
            lambda _: (native.belt_absorb(belt.START, data), native.bash_absorb(state, data, 96)), range(32)
        )
    assert set(results) == {expected}


@pytest.mark.parametrize(
    ("state", "data", "rate"), [(191, 64, 64), (192, 65, 64), (192, 0, 0), (192, 0, -1), (192, 200, 200)]
)
def test_compiled_loops_refuse_wrong_sizes(native, state, data, rate):
    with pytest.raises(ValueError, match="wrong size"):
        native.bash_absorb(bytes(state), bytes(data), rate)
    with pytest.raises(ValueError, match="wrong size"):
        native.belt_absorb(bytes(48), bytes(data + 2))


@settings(max_examples=60)
@given(st.sampled_from(STB_DIGESTS), st.lists(st.binary(max_size=200), max_size=6))
def test_pieces_hash_as_the_whole_does(digest, pieces):
    state = new_hash(digest)
    for piece in pieces:
        state.update(piece)
    assert state.digest() == hash_of(digest, b"".join(pieces))


@pytest.mark.parametrize(("setting", "compiled"), [("1", "False"), ("", "True")])
def test_the_environment_turns_the_extension_off(native, setting, compiled):
    script = "from gateway.crypto.stb.hashes import COMPILED; print(COMPILED)"
    environment = {**os.environ, "EAIS_PURE_PYTHON": setting}
    assert (
        subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).strip()
        == compiled
    )
