"""Drawing users' names in Matplotlib: as plain text, and in a font that has their letters."""

import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager, ft2font, rcParams
from matplotlib.axes import Axes
from matplotlib.text import Text

from batchplant.common.errors import warn
from batchplant.common.text import printable

LONGEST_NAME = 80
LABEL_POINTS = 8
INCHES_PER_LETTER, INCHES_PER_LINE = 0.072, 0.14  # at that size
# Tried first, since they suit Matplotlib's default font. Any other installed font may follow.
PREFERRED_FONTS = ("DejaVu Sans", "Malgun Gothic", "Apple SD Gothic Neo", "Noto Sans CJK KR", "NanumGothic")


class Lettering:
    """The fonts that the names in one chart need.

    Call it with a name to get the text to draw, and pass its `style` as keywords to the call that draws the text.
    """

    def __init__(self, names: Iterable[object]) -> None:
        letters = {letter for name in names for letter in _composed(name)}
        self._missing = {letter for letter in letters if not letter.isascii()}
        families = list(rcParams["font.family"])
        if self._missing:
            self._missing -= _letters_of(font_manager.findfont(font_manager.FontProperties()))
        for family, path in _installed_fonts() if self._missing else ():
            if self._missing and (found := self._missing & _letters_of(path)):
                families.append(family)
                self._missing -= found
        if self._missing:
            warn(
                "No installed font has all the letters of the names, so the chart shows those by their codes. "
                "Install a font that has them (for Korean, Nanum Gothic or Noto Sans CJK), or write an .html report."
            )
        self.style: dict[str, Any] = {"fontfamily": families, "parse_math": False, "usetex": False}

    def __call__(self, name: object, longest: int = LONGEST_NAME) -> str:
        """Return a name as it can be drawn, in at most about `longest` letters."""
        text = "".join(ascii(letter)[1:-1] if letter in self._missing else letter for letter in _composed(name))
        # The middle goes, since long names often differ only in a grade or a number at the end.
        return text if len(text) <= longest else f"{text[: longest // 2]}...{text[3 - longest // 2 :]}"

    def legend(self, ax: Axes, keys: Sequence[Any], labels: Iterable[str], **options: Any) -> None:
        """Draw a legend. Its labels are set afterwards, as Matplotlib may leave out one that begins with "_"."""
        legend = ax.legend(keys, ["key"] * len(keys), frameon=False, **options)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, **self.style)


def width_in_letters(text: str) -> int:
    """Return the width of a text, counting a Korean, Chinese or Japanese letter as two."""
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def width_of(labels: Iterable[Text]) -> float:
    """Return about how many inches the longest of some labels takes."""
    sizes = (width_in_letters(label.get_text()) * float(label.get_fontsize()) for label in labels)
    return max(sizes, default=0) * INCHES_PER_LETTER / LABEL_POINTS


def _composed(name: object) -> str:
    # macOS stores Hangul and accents as separate parts, which many fonts do not join.
    return unicodedata.normalize("NFC", printable(name))


@cache
def _installed_fonts() -> tuple[tuple[str, str], ...]:
    """Return the family and file of each upright, regular font, the preferred ones first."""
    manager = font_manager.fontManager
    # Matplotlib's stored list does not know of a font that was installed after its first use.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    regular = {
        font.name: font.fname
        for font in manager.ttflist
        # The "last resort" font draws every letter as a box.
        if font.style == "normal"
        and font.weight in (400, "normal")
        and "lastresort" not in font.name.lower().replace(" ", "")
    }
    order = [name for name in PREFERRED_FONTS if name in regular] + sorted(regular.keys() - PREFERRED_FONTS)
    return tuple((name, regular[name]) for name in order)


def _letters_of(path: str) -> set[str]:
    try:
        return set(map(chr, ft2font.FT2Font(path).get_charmap()))
    except (OSError, RuntimeError):  # removed since it was listed, or damaged
        return set()
