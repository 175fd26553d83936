"""Any text as LaTeX in plain ASCII, which compiles with no package and in the default fonts.

Greek letters, accented Latin ones and common symbols are set as such. Any other character is shown
by its code point, as [U+4E2D], so that two names that differ stay different.
"""

import unicodedata
from functools import cache
from typing import NamedTuple

from ..studies.describe.elements import one_line


class Glyph(NamedTuple):
    """The LaTeX ``code`` of a character, and an upper bound on its ``width`` in em."""

    code: str
    width: float


# Widths in Computer Modern Roman, rounded up in classes.
SPACE_WIDTH = 0.34
_WIDTHS = {
    SPACE_WIDTH: " .,:;!'`-fijl[]|",
    0.4: "()Irst",
    0.5: '0123456789acegoz/*?"',
    0.56: "bdhknpquvxyJS",
    0.84: "mw%#",
    1.03: "MW",
}
_OTHER_WIDTH = 0.79  # capitals and signs
_SYMBOL_WIDTH = 1.0

_ASCII = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\symbol{34}}",
    # At the start of a row, these would be read as arguments of the line break before it.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    # These would join a neighbour in a ligature.
    "`": "{}`{}",
    "'": "'{}",
}

# By the names that Unicode gives them, since several look just like ASCII.
_SYMBOLS = {
    "DEGREE SIGN": r"$^\circ$",
    "SUPERSCRIPT ONE": "$^1$",
    "SUPERSCRIPT TWO": "$^2$",
    "SUPERSCRIPT THREE": "$^3$",
    "MINUS SIGN": "$-$",
    "MULTIPLICATION SIGN": r"$\times$",
    "PLUS-MINUS SIGN": r"$\pm$",
    "MIDDLE DOT": r"$\cdot$",
    "LESS-THAN OR EQUAL TO": r"$\le$",
    "GREATER-THAN OR EQUAL TO": r"$\ge$",
    "ALMOST EQUAL TO": r"$\approx$",
    "INFINITY": r"$\infty$",
    "RIGHTWARDS ARROW": r"$\to$",
    "EN DASH": "{--}",
    "EM DASH": "{---}",
    "LEFT SINGLE QUOTATION MARK": "{}`{}",
    "RIGHT SINGLE QUOTATION MARK": "'{}",
    "LEFT DOUBLE QUOTATION MARK": "{}``{}",
    "RIGHT DOUBLE QUOTATION MARK": "{}''{}",
    "LATIN SMALL LETTER SHARP S": r"\ss{}",
    "LATIN SMALL LETTER AE": r"\ae{}",
    "LATIN CAPITAL LETTER AE": r"\AE{}",
    "LATIN SMALL LETTER O WITH STROKE": r"\o{}",
    "LATIN CAPITAL LETTER O WITH STROKE": r"\O{}",
    "LATIN SMALL LETTER L WITH STROKE": r"\l{}",
    "LATIN CAPITAL LETTER L WITH STROKE": r"\L{}",
    "GREEK SMALL LETTER LAMDA": r"$\lambda$",
    "GREEK CAPITAL LETTER LAMDA": r"$\Lambda$",
}
# The other Greek letters that TeX has.
_SMALL_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa mu nu xi pi rho sigma tau upsilon "
    "phi chi psi omega"
)
_CAPITAL_GREEK = "Gamma Delta Theta Xi Pi Sigma Upsilon Phi Psi Omega"
_SYMBOLS |= {f"GREEK SMALL LETTER {n.upper()}": f"$\\{n}$" for n in _SMALL_GREEK.split()}
_SYMBOLS |= {f"GREEK CAPITAL LETTER {n.upper()}": f"$\\{n}$" for n in _CAPITAL_GREEK.split()}

_ACCENTS = {
    "COMBINING GRAVE ACCENT": "`",
    "COMBINING ACUTE ACCENT": "'",
    "COMBINING CIRCUMFLEX ACCENT": "^",
    "COMBINING TILDE": "~",
    "COMBINING MACRON": "=",
    "COMBINING BREVE": "u",
    "COMBINING DOT ABOVE": ".",
    "COMBINING DIAERESIS": '"',
    "COMBINING RING ABOVE": "r",
    "COMBINING DOUBLE ACUTE ACCENT": "H",
    "COMBINING CARON": "v",
    "COMBINING CEDILLA": "c",
}


def _ascii_width(character: str) -> float:
    for width, characters in _WIDTHS.items():
        if character in characters:
            return width
    return _OTHER_WIDTH


def _joined(glyphs: list[Glyph]) -> Glyph:
    return Glyph("".join(own.code for own in glyphs), sum(own.width for own in glyphs))


@cache
def _glyph(character: str) -> Glyph:
    if character.isascii():
        return Glyph(_ASCII.get(character, character), _ascii_width(character))
    name = unicodedata.name(character, "")
    if name in _SYMBOLS:
        return Glyph(_SYMBOLS[name], _SYMBOL_WIDTH)

    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1:
        accent = _ACCENTS.get(unicodedata.name(marks[0], ""))
        if accent:
            return Glyph(f"\\{accent}{{{letter}}}", _ascii_width(letter))

    plain = unicodedata.normalize("NFKC", character)  # the micro sign becomes mu, for example
    if len(plain) == 1 and unicodedata.name(plain, "") in _SYMBOLS:
        return _glyph(plain)
    return _joined([_glyph(own) for own in f"[U+{ord(character):04X}]"])


def words(text: str) -> list[list[Glyph]]:
    """Return the glyphs of each word of ``text``."""
    found = []
    for word in unicodedata.normalize("NFC", one_line(text)).split():
        glyphs = [_glyph(character) for character in word]
        for index in range(1, len(word)):
            if word[index - 1 : index + 1] == "--":  # not a dash
                glyphs[index] = Glyph("{}-", glyphs[index].width)
        found.append(glyphs)
    return found
