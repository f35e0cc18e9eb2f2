"""What a field accepts, in Russian. The validator words it in English, from a small closed vocabulary."""

import re

_PHRASES = {
    "true or false": "true или false",
    "a whole number": "целое число",
    "a number with a point as its decimal separator": "число с точкой в качестве разделителя",
    "a number": "число",
    "a date as YYYY-MM-DD": "дата в виде ГГГГ-ММ-ДД",
    "a date and time as YYYY-MM-DDThh:mm:ss": "дата и время в виде ГГГГ-ММ-ДДTчч:мм:сс",
    "with an optional zone": "с необязательным часовым поясом",
    "a time as hh:mm:ss": "время в виде чч:мм:сс",
    "a year as YYYY": "год в виде ГГГГ",
    "a year and month as YYYY-MM": "год и месяц в виде ГГГГ-ММ",
    "a month as --MM": "месяц в виде --ММ",
    "a month and day as --MM-DD": "месяц и день в виде --ММ-ДД",
    "a day as ---DD": "день в виде ---ДД",
    "a duration such as": "длительность, например",
    "base64 data": "данные в base64",
    "hexadecimal data": "шестнадцатеричные данные",
    "a URI": "URI",
    "a name that begins with a letter and has no space or colon": "имя с буквы, без пробелов и двоеточий",
    "a language code": "код языка",
    "a space-separated list, each item": "список через пробел, каждый элемент:",
    "a base64 ZIP archive whose first entry is the XML": "ZIP-архив в base64, первый файл которого XML",
    "a document in Object": "документ внутри Object",
    "a whole document": "целый документ",
    "the element": "элемент",
    "no namespace": "без пространства имён",
    "no text": "без текста",
    "nothing here": "ничего",
    "text": "текст",
    "not empty": "не пусто",
    "in the form": "по шаблону",
    "such as": "например",
    "one of": "одно из:",
    "exactly": "ровно",
    "either": "либо",
    "not less than": "не меньше",
    "not more than": "не больше",
    "more than": "больше",
    "less than": "меньше",
    "at most": "не больше",
    "or more": "и больше",
    "after the point": "после точки",
    "after": "после",
    "before": "перед",
    "or": "или",
}
# The noun goes first, where it need not agree with the number.
_COUNTED = {
    "digit": "цифр",
    "character": "символов",
    "byte": "байтов",
    "capital Latin letter": "заглавных латинских букв",
    "capital Cyrillic letter": "заглавных русских букв",
}
_SPAN = r"(?:at most )?\d+(?: to \d+| or more)?"
_PIECE = re.compile(
    # A value, a pattern and the schema's own words stay as they are.
    r"'[^']*'|(?<=in the form ).+?(?=, such as '|$)| \(.*"
    rf"|(?<!than )(?<![\w.-])(?P<spans>{_SPAN}(?:(?:, | or ){_SPAN}){{0,30}})"
    rf" (?P<noun>{'|'.join(_COUNTED)})s?\b"
    r"|(?P<least>\d+) to (?P<most>\d+)|and (?P<more>\d+) more"
    rf"|(?<![\w:/.-])(?P<phrase>{'|'.join(sorted(_PHRASES, key=len, reverse=True))})(?![\w:/.-])"
)


def in_russian(expected: str) -> str:
    return _PIECE.sub(_translated, expected)


def _translated(piece: re.Match[str]) -> str:
    if piece["noun"]:
        return f"{_COUNTED[piece['noun']]}: {in_russian(piece['spans'])}"
    if piece["least"]:
        return f"от {piece['least']} до {piece['most']}"
    if piece["more"]:
        return f"и ещё {piece['more']}"
    return _PHRASES.get(piece["phrase"], piece[0])
