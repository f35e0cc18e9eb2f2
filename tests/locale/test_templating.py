import pytest

from gateway.locale import say
from gateway.locale.templating import environment

HOSTILE = "<b>%(x)s{x}"


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", "Signature there is no parameter VALUE|there is no parameter VALUE|22 bytes"),
        ("ru", "Подпись параметра VALUE нет|параметра VALUE нет|22 байта"),
    ],
)
def test_a_sentence_is_translated_and_its_values_stay_text(language, expected):
    template = environment("gateway.viewing", language).from_string(
        '{{ _("Signature %(number)s", number=it) }}|{{ it }}|'
        '{{ ngettext("%(num)s byte", "%(num)s bytes", 22) }}'
    )
    page = template.render(it=say("there is no parameter {name}", name=HOSTILE))
    assert page == expected.replace("VALUE", "&lt;b&gt;%(x)s{x}")
