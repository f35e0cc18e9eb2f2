import functools

import pytest

from gateway.sandbox.stand_ins import STAND_INS
from gateway.schema.catalogue import Catalogue
from tests.support.albums import album
from tests.support.declarant import Declarant


@functools.cache
def stand_ins():
    return Catalogue([STAND_INS])


@pytest.fixture
def broker(tmp_path):
    made = Declarant(tmp_path, stand_ins())
    yield made
    made.customs.close()


@pytest.fixture(params=[stand_ins, album])
def any_broker(request, tmp_path):
    """With the stand-in types, and with the real album."""
    made = Declarant(tmp_path, request.param())
    yield made
    made.customs.close()
