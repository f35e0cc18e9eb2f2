import random

import pytest
from lxml import etree

from gateway.schema.problems import Locator


@pytest.mark.parametrize("width", [3, 300])
def test_a_path_is_the_one_that_libxml2_gives(width):
    chance, root = random.Random(width), etree.Element("r")
    elements = [root, *(etree.SubElement(root, chance.choice("ab")) for _ in range(width))]
    elements += [etree.SubElement(root, "alone")]
    for _ in range(200):
        elements.append(etree.SubElement(chance.choice(elements[-20:]), chance.choice("abc")))
    chance.shuffle(elements)
    locator = Locator()
    assert list(map(locator.path, elements)) == list(map(root.getroottree().getpath, elements))


def test_a_long_path_keeps_its_two_ends():
    element, names = etree.Element("r"), [f"n{level}".ljust(100, "x") for level in range(50)]
    for name in names:
        element = etree.SubElement(element, name)
    whole = "/".join(["/r", *names])
    assert Locator().path(element) == f"{whole[:1000]}…{whole[-1000:]}"
