"""Comparing the output that a page of the manual shows with what its example prints.

White space does not count, so a page may wrap a long line, and ``...`` stands for anything. A
number may differ in its last digit, as it does between machines.
"""

import re
import textwrap
from decimal import Decimal

ELLIPSIS = "..."
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
ROUNDING_NOISE = 1e-9  # below it lie an energy imbalance, and a flux that is zero by symmetry
RELATIVE = 1e-7  # a reference is printed with more digits than its tolerance vouches for
WIDTH = 100


def words(text):
    return re.findall(rf"{NUMBER}|[^\W\d]+|\S", text)


def same_word(shown, printed):
    if not (re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, printed)):
        return shown == printed
    if max(abs(float(shown)), abs(float(printed))) < ROUNDING_NOISE:
        return True
    last_digit = 10.0 ** min(Decimal(number).as_tuple().exponent for number in (shown, printed))
    if last_digit == 1:  # a count
        return shown == printed
    return abs(float(shown) - float(printed)) <= max(1.5 * last_digit, RELATIVE * abs(float(shown)))


def agrees(shown, printed):
    """Tell whether the ``shown`` text is a true account of the ``printed`` one."""
    actual = words(printed)

    def stands_at(piece, start):
        found = actual[start : start + len(piece)]
        return len(found) == len(piece) and all(map(same_word, piece, found))

    first, *later = (words(piece) for piece in shown.split(ELLIPSIS))
    if not stands_at(first, 0):
        return False
    ends = [len(first)]  # where the pieces so far can end
    for piece in later:
        starts = range(ends[0], len(actual) + 1)
        ends = [start + len(piece) for start in starts if stands_at(piece, start)]
        if not ends:
            return False
    return len(actual) in ends


def as_shown(printed):
    """Return the output with its sentences wrapped, and its tables as they are."""
    lines = []
    for line in printed.rstrip().splitlines():
        if "  " in line:
            lines.append(line.rstrip())
        else:
            lines.append(textwrap.fill(line, WIDTH, break_on_hyphens=False))
    return "\n".join(lines) + "\n"
