"""The mark that shows on a page who signed, with which certificate, and when that is in force."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from pyhanko.pdf_utils import generic

from gateway.errors import UsageError
from gateway.locale import say
from gateway.pki.objects.certificate import Certificate
from gateway.signatures.advanced import VisibleStamp
from gateway.signatures.pades.document import entry
from gateway.signatures.pades.fonts import font_engine
from gateway.signatures.pades.pages import pages_of

Box = tuple[float, float, float, float]

_MM = 72 / 25.4
_SIZE, _LEADING, _PADDING, _COLUMNS = 7, 10, 6, 52
_MARGIN, _STEP, _SEARCHED = 10 * _MM, 12, 1200  # in points, like the sizes above
_BLUE = b"0.1 0.2 0.6"
_TURNS = {0: (1, 0, 0, 1), 90: (0, 1, -1, 0), 180: (-1, 0, 0, -1), 270: (0, -1, 1, 0)}


class Placed(NamedTuple):
    page: int
    """From 0."""
    box: Any
    appearance: generic.DictionaryObject


@dataclass(frozen=True, slots=True)
class Drawing:
    wanted: VisibleStamp
    certificate: Certificate

    def place(self, writer: Any) -> Placed:
        pages = list(pages_of(writer))
        number = len(pages) if self.wanted.page is None else self.wanted.page
        if not 1 <= number <= len(pages):
            raise UsageError(
                say(
                    "the stamp cannot go on page {number}, since the last page is {count}",
                    number=number,
                    count=len(pages),
                )
            )
        page = _Page(pages[number - 1])
        form, width, height = _form(writer, self._lines(), self.wanted.font)
        form["/Matrix"] = _numbers(*_TURNS[page.turn], 0, 0)
        appearance = generic.DictionaryObject({generic.pdf_name("/N"): writer.add_object(form)})
        return Placed(number - 1, page.box_for(width, height, self.wanted.position), appearance)

    def _lines(self) -> list[str]:
        """In Russian whatever the user's language, as its readers expect."""
        summary = self.certificate.summary
        serial = summary.serial.zfill(len(summary.serial) + len(summary.serial) % 2)
        return [
            "ДОКУМЕНТ ПОДПИСАН ЭЛЕКТРОННОЙ ПОДПИСЬЮ",
            f"Сертификат: {serial}",
            *textwrap.wrap(f"Владелец: {summary.name}", _COLUMNS, max_lines=4, placeholder="..."),
            f"Действителен с {summary.not_before:%d.%m.%Y} по {summary.not_after:%d.%m.%Y}",
        ]


class _Page:
    """Takes positions as a reader sees the page, which may be cropped and turned."""

    def __init__(self, entries: dict[str, Any]) -> None:
        self.turn = int(entries.get("/Rotate", 0)) % 360 // 90 * 90
        self.edges = _ordered(entries.get("/CropBox") or entries["/MediaBox"])
        rectangles = (entry(each.get_object(), "/Rect") for each in entries["/Annots"] or ())
        self.taken = [_ordered(each) for each in rectangles if each]
        left, bottom, right, top = self.edges
        self.width, self.height = (right - left, top - bottom)[:: -1 if self.turn % 180 else 1]

    def box_for(self, width: float, height: float, position: tuple[float, float] | None) -> Box:
        """Unless told where, the lowest place that no other stamp, field or comment takes."""
        corners = [(position[0] * _MM, position[1] * _MM)] if position else self._corners(width, height)
        for x, y in corners:
            if 0 <= x <= self.width - width and 0 <= y <= self.height - height:
                box = _ordered((*self._point(x, y), *self._point(x + width, y + height)))
                if position or not any(_overlap(box, each) for each in self.taken):
                    return box
        raise UsageError(
            say(
                "the stamp, {width} by {height} mm, has no room there on a page "
                "of {page_width} by {page_height} mm; choose another page or position",
                width=f"{width / _MM:.0f}",
                height=f"{height / _MM:.0f}",
                page_width=f"{self.width / _MM:.0f}",
                page_height=f"{self.height / _MM:.0f}",
            )
        )

    def _corners(self, width: float, height: float) -> Iterator[tuple[float, float]]:
        for y in range(int(_MARGIN), min(int(self.height - height), _SEARCHED), _STEP):
            for x in range(int(_MARGIN), min(int(self.width - width), _SEARCHED), _STEP):
                yield x, y

    def _point(self, x: float, y: float) -> tuple[float, float]:
        left, bottom, right, top = self.edges
        return {
            0: (left + x, bottom + y),
            90: (right - y, bottom + x),
            180: (right - x, top - y),
            270: (left + y, top - x),
        }[self.turn]


def _form(writer: Any, lines: list[str], font: Path | None) -> tuple[generic.StreamObject, float, float]:
    engine = font_engine(writer, font, "".join(lines), _SIZE)
    shaped = [engine.shape(each) for each in lines]
    width = round(max(each.x_advance for each in shaped) * _SIZE + 2 * _PADDING)
    height = len(lines) * _LEADING + 2 * _PADDING
    drawn = [b"%b RG %b rg 1 w 0.5 0.5 %d %d re S" % (_BLUE, _BLUE, width - 1, height - 1)]
    for row, line in enumerate(shaped):
        x = _PADDING if row else (width - line.x_advance * _SIZE) / 2
        y = height - _PADDING - _SIZE - row * _LEADING - (2 if row else 0)
        drawn.append(b"BT /F1 %d Tf %.2f %d Td %b ET" % (_SIZE, x, y, line.graphics_ops))
    form = generic.StreamObject(stream_data=b"\n".join(drawn))
    form["/Type"], form["/Subtype"] = generic.pdf_name("/XObject"), generic.pdf_name("/Form")
    form["/BBox"] = _numbers(0, 0, width, height)
    fonts = generic.DictionaryObject({generic.pdf_name("/F1"): engine.as_resource()})
    form["/Resources"] = generic.DictionaryObject({generic.pdf_name("/Font"): fonts})
    return form, width, height


def _numbers(*values: float) -> generic.ArrayObject:
    return generic.ArrayObject(generic.NumberObject(each) for each in values)


def _ordered(corners: Any) -> Box:
    x1, y1, x2, y2 = (float(corners[at]) for at in range(4))
    return min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)


def _overlap(one: Box, other: Box) -> bool:
    return all(min(one[at + 2], other[at + 2]) > max(one[at], other[at]) for at in (0, 1))
