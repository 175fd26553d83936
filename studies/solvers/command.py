"""Any program as a solver, by a command line with placeholders."""

import hashlib
import os
import re
import shlex
import shutil
import signal
from collections.abc import Callable
from pathlib import Path

from ...problem import InputError
from ...problem.errors import bad_value, closest
from ..readers import find_result
from .base import Solver
from .run import Run, SolverError, with_log

SKIPPED = 77  # the exit code for "I do not do this case", as in Automake's test harness
_MOST_CHARACTERS = 10_000
_OUTPUT = "result"
_PLACEHOLDERS: dict[str, Callable[[Run], object]] = {
    "case": Run.case_file,
    "mesh": Run.mesh_file,
    "level": lambda run: run.level,
    "degree": lambda run: run.degree,
    "time": lambda run: run.time or 0,
    "output": lambda run: run.folder / _OUTPUT,
}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")


def _split(line: str) -> list[str]:
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if os.name == "nt":  # there a backslash parts folders
        lexer.escape = ""
    try:
        words = list(lexer)
    except ValueError as error:
        raise bad_value("solver", line, f"cannot be split into words ({error})") from None
    for word in words:
        if re.fullmatch(r"&&|\|\|?|;|<|\d?>.*", word):
            hint = f"is run without a shell, so {word} has no effect; put the steps in a script"
            raise bad_value("solver", line, hint)
    return words


def _anchored(word: str) -> str:
    """Return ``word`` with an absolute path, if it is or ends in the path of something that exists.

    The program runs in a folder of its own, where a relative path would lead nowhere. A bare word
    without a suffix is left alone, since it is more likely a setting than a file.
    """
    option, equals, value = word.rpartition("=")
    path = Path(value)
    looks_like_path = bool(path.suffix) or "/" in value or os.sep in value
    if looks_like_path and os.path.exists(value):
        return f"{option}{equals}{path.absolute()}"
    return word


class CommandSolver(Solver):
    """Runs a command line, split as a shell would split it, for each level."""

    def __init__(self, line: str) -> None:
        if len(line) > _MOST_CHARACTERS:
            raise bad_value("solver", line, f"is longer than {_MOST_CHARACTERS:,} characters")
        used = set(_PLACEHOLDER.findall(line))
        for name in used - set(_PLACEHOLDERS):  # other braces belong to the program
            if len(name) > 3 and (meant := closest(name, _PLACEHOLDERS)):
                raise bad_value("solver", line, f"has {{{name}}}; did you mean {{{meant}}}?")
        if "output" not in used:
            raise bad_value("solver", line, "add {output}, the path at which it writes its result")
        if not used & {"level", "mesh"}:
            raise bad_value("solver", line, "add {level} or {mesh}, or it cannot refine")
        self.name = line
        self._words = _split(line)
        self._anchored = [_anchored(word) for word in self._words]
        self._environment = {}
        if "-m" in self._words:  # python -m looks in the folder where it is started
            paths = [os.getcwd(), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
            self._environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))

    def require(self) -> None:
        if shutil.which(self._anchored[0]) is None:
            hint = f"the program {self._words[0]} is not found, or is not executable"
            raise bad_value("solver", self.name, hint)

    def fingerprint(self) -> str:
        """Hash the words, and the size and date of the files that they name and of their fellows.

        A script's fellows, the files of its kind in its folder, are likely to be imported by it.
        """
        named = [shutil.which(self._anchored[0]) or "", *self._anchored[1:]]
        files = {Path(path) for word in named if os.path.isfile(path := word.rpartition("=")[2])}
        for file in [file for file in files if file.suffix]:
            files |= set(file.parent.glob(f"*{file.suffix}"))
        if self._environment:
            module = self._words[self._words.index("-m") + 1 :][:1]
            files |= set(Path().glob("*.py"))
            files |= {file for own in module for file in Path(own.split(".")[0]).rglob("*.py")}
        stats = {str(file): file.stat() for file in sorted(files) if file.is_file()}
        marks = [(name, own.st_size, own.st_mtime_ns) for name, own in stats.items()]
        return hashlib.sha256(repr([self._anchored, marks]).encode()).hexdigest()

    def solve(self, run: Run) -> Path:
        used = {name for word in self._words for name in _PLACEHOLDER.findall(word)}
        values = {name: str(fill(run)) for name, fill in _PLACEHOLDERS.items() if name in used}
        command = [
            _PLACEHOLDER.sub(lambda match: values.get(match[1], match[0]), word)
            for word in self._anchored
        ]
        code = run.execute(command, self._environment)
        if code == SKIPPED:
            raise NotImplementedError(f"it exits with {SKIPPED}")
        if code:
            raise SolverError(with_log(run, f"level {run.level} {_ending(code)}"))
        try:
            return find_result(run.folder / _OUTPUT)
        except InputError as error:
            raise SolverError(with_log(run, str(error))) from None


def _ending(code: int) -> str:
    if code > 0:
        return f"ended with exit code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"
