"""From a problem and a field to the case that the field solves."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...analytic.closed_form.residuals import InterfaceError, check_field, check_residuals
from ...problem import InputError, NoSolutionError, Problem, Transient
from ...problem.errors import listed, within
from ...problem.samples import data_grid
from . import symbolic
from .axis import regular
from .faces import FaceDeriver
from .printing import source_code
from .result import Manufactured
from .stack import RESISTANCE, LayerField, case_language, lay_out, name_of_r
from .symbolic import Symbolic, number, symbol


def derive(problem: Problem, texts: Sequence[str]) -> Manufactured:
    """Do the work of `manufacture`, in this process and with no limit on its time."""
    notes: list[str] = []
    try:
        problem, fields = lay_out(replace(problem, exact=None), texts, notes)
        check_field(problem)
    except (InputError, NoSolutionError) as error:
        message = str(error).removeprefix("[exact]: ")  # the user has seen no such table yet
        if isinstance(error, InterfaceError):
            raise InputError(f"{message}. {_advice(problem, texts)}") from None
        raise type(error)(message) from None

    sources = [_source(problem, field, notes) for field in fields]
    language = case_language(problem)
    with within("the derived case"):
        layers = [
            replace(field.layer, generation=language.text(source))
            for field, source in zip(fields, sources, strict=True)
        ]
        changes: dict[str, Any] = {"layers": layers}
        for face in problem.boundaries:
            deriver = FaceDeriver(problem, fields, face)
            changes[face.name] = deriver.condition()
            notes += deriver.notes
        if problem.transient:
            changes["transient"] = Transient(language.text(_start(fields)), problem.times)
        title = f"{problem.title or 'A ' + problem.geometry.name}, with a manufactured field"
        made = replace(problem, title=title, **changes)
        check_residuals(made)  # by another way to differentiate
    return Manufactured(made, _code(made, sources), tuple(notes))


def _advice(problem: Problem, texts: Sequence[str]) -> str:
    """Say how to choose a field that suits the interfaces."""
    if len(texts) > 1:
        return "Choose fields that agree there"
    across = name_of_r(problem)
    return (
        f"In place of {across}, write {RESISTANCE}, which runs from 0 to "
        "1 across the layers; or give one temperature for each layer"
    )


def _source(problem: Problem, field: LayerField, notes: list[str]) -> Symbolic:
    """Return a layer's generation. One that falls as T rises keeps doing so."""
    shell = field.shell
    what = f"the generation in {shell.name}"
    source = regular(field.generation(), problem, shell.inner, shell.outer, what)
    if "T" not in shell.source.variables:
        return source
    exact = problem.closed_forms[problem.shells.index(shell)]
    coordinates = next(own for _, own in problem.placed_layers if own[0].low == shell.inner)
    grid = data_grid([exact, shell.generation], coordinates, max(problem.times, default=0.0))
    if (shell.source.slope(exact.unchecked(**grid), **grid) > 0).any():
        notes.append(
            f"{what} no longer depends on T: it rose with T, and could make the field unstable"
        )
        return source
    feedback = symbolic.of_data(shell.generation)
    return source + feedback - field.at_field(feedback)


def _start(fields: Sequence[LayerField]) -> Symbolic:
    """Return the initial temperature of the whole stack."""
    joints = [number(field.shell.inner) for field in fields[1:]]
    pieces = [field.T.xreplace({symbol("t"): number(0)}) for field in fields]
    return symbolic.piecewise(symbol("r"), joints, pieces)


def _code(problem: Problem, sources: Sequence[Symbolic]) -> dict[str, str]:
    """Return the generation of each layer as functions, by programming language."""
    across = name_of_r(problem)
    units = {c.name: "rad" if c.angular else "m" for c in problem.geometry.coordinates}
    if problem.transient:
        units["t"] = "s"
    if any(symbol("T") in source.free_symbols for source in sources):
        units["T"] = "K"
    names = {"r": across, "T": "temperature"}
    arguments = listed(f"{names.get(name, name)} ({unit})" for name, unit in units.items())
    places = [
        f"For {across} from {own[0].low:.15g} to {own[0].high:.15g} m."
        for _, own in problem.placed_layers
    ]
    about = f"The generation in W/m3, from {arguments}."
    return source_code(list(zip(places, sources, strict=True)), list(units), across, about)
