"""A progress bar on stderr, for work that turns out to be long."""

import sys
from collections.abc import Iterable


def tracked[T](items: Iterable[T], total: int, label: str, show: bool) -> Iterable[T]:
    """Pass ``items`` through. If ``show``, a bar appears once two seconds have gone by."""
    if not show:
        return items
    from tqdm import tqdm

    every = 0.2 if sys.stderr.isatty() else 10  # keep a log file short
    bar: Iterable[T] = tqdm(items, label, total, leave=False, delay=2, mininterval=every)
    return bar
