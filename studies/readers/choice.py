"""The one rule by which the field, the time and the units are chosen, whatever the format.

Nothing is chosen silently: what could be meant in two ways is refused with both, and every other
choice is written into the result's notes. docs/result-files.md states the rule for users.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ...problem import InputError
from ...problem.errors import within
from ...problem.input.units import convert
from .assembly import assemble
from .contents import Contents, Field, Step
from .names import called, choose_name, listed
from .reading import Reading
from .result import ControlVolumes, Result

_SAME_TIME = 1e-5  # relative; twice the rounding of six digits, which most programs print
_FEW_DIGITS = (4, 5)  # Abaqus prints times with four
_SHARE_OF_STEP = 0.1  # a time that misses by more of the step to its neighbour is another time
# Chosen: a field is an initial state, or an average of cells, if so much of it looks like one.
_UNIFORM_SHARE = 0.5
_AVERAGED_SHARE = 0.99
_TIME_UNITS = {"ms": 1e-3, "min": 60.0, "h": 3600.0, "day": 86400.0}


def choose(contents: Contents, reading: Reading) -> Result:
    """Return the temperature at the time that is wanted, in m and K."""
    steps = _in_seconds(contents, reading)
    name = choose_name(_survey(steps, reading), reading.field, reading.values_on)
    if reading.time is None:
        step, time_notes = _last_step(steps, name)
    else:
        step, time_notes = _step_at(steps, name, reading.time)
    field, place_notes = _located([f for f in step.fields() if f.name == name], reading.values_on)
    parts = field.parts()
    result = assemble(parts, field.on)
    if reading.time and step.time == 0 and _mostly_uniform(result):
        raise _no_such_time([step], reading.time)

    notes = [*contents.notes, *_field_notes(step, field, reading), *time_notes, *place_notes]
    notes += [*field.notes, *result.notes]
    if any(part.values.dtype == np.float32 for part in parts):
        notes.append("the values are in single precision")
    length_unit = reading.length_unit or contents.length_unit or "m"
    temperature_unit = reading.temperature_unit or field.unit or "K"
    if reading.length_unit is None and length_unit != "m":
        notes.append(f"lengths are in {length_unit}, as the file says")
    if reading.temperature_unit is None and temperature_unit != "K":
        notes.append(f"temperatures are in {temperature_unit}, as the file says")
    result = _in_si_units(result, length_unit, temperature_unit)
    return replace(result, axis=contents.axis, notes=tuple(notes))


def _in_seconds(contents: Contents, reading: Reading) -> list[Step]:
    """Return the steps in the order of time, each of which is read at most once."""
    if not contents.steps:
        raise InputError("holds no results; write the temperature into it")
    unit = reading.time_unit or contents.time_unit or "s"
    with within("the unit of time"):
        scale = float(convert(1.0, unit, "s"))
    steps = []
    for step in contents.steps:
        if step.time is not None and not np.isfinite(step.time):
            raise InputError(f"is damaged: it has a step at the time {step.time}")
        time = None if step.time is None else float(step.time) * scale
        steps.append(Step(time, cache(step.fields)))
    return sorted(steps, key=lambda step: -np.inf if step.time is None else step.time)


def _survey(steps: Sequence[Step], reading: Reading) -> list[Field]:
    """Return the fields from which to choose: those of the likely step, and at need of others."""
    likely = [steps[-1]]
    if reading.time is not None:
        likely = _matching(steps, reading.time) or likely
    likely = [step for step in steps if step.time == likely[-1].time]
    fields = [field for step in likely for field in step.fields()]
    if called(fields, reading.field):
        return fields
    # Opening every file of a long series would take too long; fields start or end at its ends.
    return fields + [field for step in (*steps[:2], *steps[-2:]) for field in step.fields()]


def _holds(step: Step, name: str) -> bool:
    return any(field.name == name for field in step.fields())


def _times(steps: Sequence[Step]) -> str:
    times = [f"{step.time:.7g}" for step in steps if step.time is not None]
    return listed(list(dict.fromkeys(times)))


def _last_step(steps: Sequence[Step], name: str) -> tuple[Step, list[str]]:
    """A steady run stores its start, its iterations or its pseudo-times before its solution."""
    step = next(step for step in reversed(steps) if _holds(step, name))
    if len(steps) == 1:
        return step, []
    note = f"the case is steady, so the last step that holds {name} is read"
    if step.time is not None:
        note += f", at {step.time:.7g} (the file has {_times(steps)})"
    return step, [note]


def _matching(steps: Sequence[Step], wanted: float) -> list[Step]:
    """Return the steps whose time is the wanted one, as far as its digits go."""
    times = sorted({s.time for s in steps if s.time is not None}, key=lambda t: abs(t - wanted))
    if not times:
        return []
    nearest = times[0]
    miss = abs(nearest - wanted)
    rounded = [float(f"{wanted:.{digits}g}") for digits in _FEW_DIGITS]
    close = miss <= _SAME_TIME * wanted or np.isclose(nearest, rounded, rtol=1e-7, atol=0).any()
    if not close or (len(times) > 1 and miss > _SHARE_OF_STEP * abs(times[1] - nearest)):
        return []
    return [step for step in steps if step.time == nearest]


def _step_at(steps: Sequence[Step], name: str, wanted: float) -> tuple[Step, list[str]]:
    """Return the step that holds the field at the ``wanted`` time in s, and a note on it."""
    matching = _matching(steps, wanted)
    holding = [step for step in matching if _holds(step, name)]
    if holding:
        note = f"the step at t = {holding[-1].time:.7g} s is read"
        if len(holding) > 1:
            note += f", the last of {len(holding)} with that time"
        return holding[-1], [note]
    if matching:
        others = [step for step in steps if _holds(step, name)]
        raise InputError(f"holds no {name} at t = {wanted:g} s, only at {_times(others)} s")
    if any(step.time for step in steps):
        raise _no_such_time(steps, wanted)
    # Programs write 0 where they are given no time.
    holding = [step for step in steps if _holds(step, name)]
    if len(holding) > 1:
        raise InputError(
            f"holds {len(holding)} steps, but not their times; write the times into it, or export "
            f"only the step at t = {wanted:g} s"
        )
    stated = "no time" if holding[0].time is None else "only the time 0"
    return holding[0], [f"it states {stated}, and is taken to be for t = {wanted:g} s"]


def _no_such_time(steps: Sequence[Step], wanted: float) -> InputError:
    """Return the error for a missing time, with a hint if another unit would find it."""
    hint = "choose with --time"
    for unit, seconds in _TIME_UNITS.items():
        if _matching(steps, wanted / seconds):
            hint = f"choose with --time, or pass --time-unit {unit} if they are in that unit"
    return InputError(f"holds no result at t = {wanted:g} s, only at {_times(steps)} s; {hint}")


def _mostly_uniform(result: Result) -> bool:
    """Tell an initial state, which is uniform except perhaps on held faces."""
    values = np.asarray(result.values)
    return bool(np.mean(values == np.median(values)) > _UNIFORM_SHARE)


def _located(fields: Sequence[Field], values_on: str | None) -> tuple[Field, list[str]]:
    """Choose between the values on cells and those on points."""
    name = fields[0].name
    by_place = {str(field.on): field for field in fields}
    if len(by_place) < len(fields):
        raise InputError(f"holds {len(fields)} fields called {name}; rename or remove the others")
    if values_on is not None:
        if values_on not in by_place:
            raise InputError(f"holds {name} only on {fields[0].on}; leave out --values-on")
        return by_place[values_on], []
    if len(fields) == 1:
        return fields[0], []
    if by_place["cells"].own:
        on = "cells"
        why = "which are the solver's own"
    elif _averaged_from_cells(by_place["points"], by_place["cells"]):
        on = "cells"
        why = "since the others are averages of them"
    else:
        on = "points"
        why = "as finite elements have them"
    (other,) = set(by_place) - {on}
    note = (
        f"{name} is on both cells and points; those on {on} are read, {why} (--values-on {other} "
        "takes the others)"
    )
    return by_place[on], [note]


def _averaged_from_cells(nodal: Field, cellwise: Field) -> bool:
    """Tell whether most nodal values are the mean over the cells around, as ParaView makes them."""
    at_points, at_cells = nodal.parts()[0], cellwise.parts()[0]
    if len(at_points.points) != len(at_cells.points):
        return False
    nodes = np.concatenate([block.nodes.ravel() for block in at_cells.blocks])
    widths = np.concatenate([np.full(len(b.nodes), b.nodes.shape[1]) for b in at_cells.blocks])
    sums = np.bincount(nodes, np.repeat(at_cells.values, widths), len(at_points.points))
    counts = np.bincount(nodes, minlength=len(sums)).clip(1)
    same = np.isclose(sums / counts, np.ravel(at_points.values), rtol=1e-6, atol=0)
    return bool(same.mean() > _AVERAGED_SHARE)


def _field_notes(step: Step, field: Field, reading: Reading) -> list[str]:
    """Say which field was taken, unless the user named it or there was no choice."""
    others = list(dict.fromkeys(f.name for f in step.fields() if f.name != field.name))
    if reading.field is not None or (not others and called([field], None)):
        return []
    note = f"the field {field.name} is taken as the temperature"
    if others:
        note += f" (it also holds {listed(others)})"
    return [note]


def _in_si_units(result: Result, length_unit: str, temperature_unit: str) -> Result:
    """Return the result in m and K."""
    scale = float(convert(1.0, length_unit, "m"))
    volumes = result.volumes
    if volumes is not None:
        measures = volumes.measures * scale**volumes.dimension
        volumes = ControlVolumes(
            volumes.dimension, measures, volumes.nodes * scale, volumes.corners
        )
    values = convert(result.values, temperature_unit, "K")
    return replace(result, points=np.asarray(result.points) * scale, values=values, volumes=volumes)
