"""A font with Cyrillic letters for the visible stamp. Those built into PDF viewers have none."""

import os
from io import BytesIO
from pathlib import Path
from typing import Any

from gateway import limits
from gateway.documents.files import read_file
from gateway.errors import UnsupportedError, UsageError
from gateway.locale import say
from gateway.signatures.formats import PDF_EXTRA_MISSING

_FONT_FOLDERS = ("/usr/share/fonts", "/usr/local/share/fonts", "~/.local/share/fonts", "~/.fonts")
_FONTS = (
    "DejaVuSans.ttf",
    "LiberationSans-Regular.ttf",
    "NotoSans-Regular.ttf",
    "PTS55F.ttf",
    "FreeSans.ttf",
)
_UNITS = 1000  # to the em; pyHanko writes a font's widths unscaled, and a PDF takes them for thousandths


def font_engine(writer: Any, font: Path | None, text: str, size: int) -> Any:
    """It draws this text, and only the glyphs for that go into the PDF."""
    try:
        from fontTools import subset
        from fontTools.ttLib import TTFont
        from fontTools.ttLib.scaleUpem import scale_upem
        from pyhanko.pdf_utils.font.opentype import GlyphAccumulator
    except ImportError as error:
        raise UnsupportedError(PDF_EXTRA_MISSING) from error
    font = font or _system_font()
    octets = read_file(font, limits.FONT_BYTES)
    try:
        face = TTFont(BytesIO(octets))
        known = face.getBestCmap() or {}
        options = subset.Options(hinting=False, layout_features=[])
        options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH"]
        cutter = subset.Subsetter(options)
        cutter.populate(text=text)
        cutter.subset(face)
        scale_upem(face, _UNITS)
        face.save(small := BytesIO())
        engine = GlyphAccumulator(writer, small, size)
    except Exception as error:
        raise UsageError(say("{font} is not a TrueType or OpenType font", font=font)) from error
    if missing := next((each for each in text if ord(each) not in known), None):
        raise UsageError(
            say(
                "the font {font} lacks the letter {missing}; name another with --stamp-font",
                font=font,
                missing=repr(missing),
            )
        )
    return engine


def _system_font() -> Path:
    if named := os.environ.get("EAIS_STAMP_FONT"):
        return Path(named)
    found = (
        path for name in _FONTS for each in _FONT_FOLDERS for path in Path(each).expanduser().rglob(name)
    )
    if font := next(found, None):
        return font
    raise UnsupportedError(
        say(
            "a visible stamp needs a font with Cyrillic letters; install the package fonts-dejavu-core, "
            "or name a TrueType file with --stamp-font or in EAIS_STAMP_FONT"
        )
    )
