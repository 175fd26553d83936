"""Errors are put in the patch where they lie, along a length as along an angle."""

import numpy as np
import pytest

from shellheat.problem.geometry import VARIANTS
from shellheat.studies.convergence.error_map import ErrorMap
from shellheat.studies.convergence.sampled import Samples


def collected(geometry, r, along, error):
    errors = ErrorMap(geometry, np.array([geometry.inner, geometry.outer]), points=400)
    error = np.array(error, dtype=float)
    errors.add(Samples((np.array(r), np.array(along)), error, np.ones(())), error)
    return errors


def test_an_error_lands_in_its_patch():
    plate = VARIANTS["wall", "height"](0, 1, 20)
    patches = collected(plate, [0.25, 0.95], [13.0, 1.0], [-3, 1]).patches("")
    ring, column = np.argwhere(patches.values == 3)[0]
    assert patches.r[ring] < 0.25 < patches.r[ring + 1]
    assert patches.along[column] < 13 < patches.along[column + 1]
    assert np.isfinite(patches.values).sum() == 2


@pytest.mark.parametrize(
    ("body", "along", "one_line"),
    [
        (("wall", "height", 1e-4), [5e-5, 5e-5, 5e-5], True),
        (("wall", "height", 1e-4), [5e-5, 5e-5, 9e-5], False),  # in a plate of any size
        (("cylinder", "height", 1), [0.0, 0.5, 0.5], False),  # the axis is not one point
        (("cylinder", "sector", 90), [0.0, 0.5, 0.5], True),  # but a sector's tip is
    ],
)
def test_a_profile_needs_points_on_one_line(body, along, one_line):
    geometry = VARIANTS[body[:2]](0, 1, body[2])
    profile = collected(geometry, [0, 0.5, 1], along, [1, 2, 3]).profile()
    assert (profile is not None) == one_line
