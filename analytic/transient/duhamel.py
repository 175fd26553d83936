"""Duhamel's integral: how far a mode lags behind face data that change.

A mode of rate L driven by g(t) from rest has the amplitude g(t) / L + E, where

    E(L, t) = -(1 / L) (the integral from 0 to t of exp(-L (t - s)) dg(s)),

and dg includes the jump at the start. The data are followed by polynomials in time, and against
those the integral is a modified spherical Bessel function.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from ...problem.arrays import Array, Indices
from ...problem.smoothness.piecewise import resolve
from ..numerics.elements import Elements

_DEGREE = 15
_FORGOTTEN = 45.0  # exp(-45) is below rounding error


@dataclass(frozen=True)
class Past:
    """The Legendre coefficients g_n of one face's data, from time 0 to ``edges[-1]``."""

    edges: Array
    jumps: Array  # at the start of each panel, per degree
    slopes: Array  # of dg/dx on each panel as x runs from -1 to 1: per panel, P_k(x) and degree
    integral: Array  # of g over the whole time, per degree
    misfit: Array  # between the polynomials and the data, per degree

    @classmethod
    def constant(cls, values: Array, t: float) -> "Past":
        slopes = np.zeros((1, 0, len(values)))
        return cls(np.array([0, t]), values[None], slopes, values * t, np.zeros_like(values))

    @property
    def variation(self) -> "Past":
        """Data that only ever rise, and at least as fast as these change."""
        steepest = np.abs(self.slopes).sum(axis=1, keepdims=True)[:, : self.slopes.shape[1]]
        return replace(self, jumps=np.abs(self.jumps), slopes=steepest)

    def lag(self, rates: Array, columns: Indices | None = None) -> Array:
        """Return E for each rate: with the degree in ``columns``, or else with every degree."""
        from scipy.special import ive

        if not self.slopes.size:  # one step at the start
            decay = -np.exp(-rates * self.edges[-1]) / rates
            return (
                np.outer(decay, self.jumps[0])
                if columns is None
                else decay * self.jumps[0, columns]
            )
        ages, order = self.edges[-1] - self.edges, np.arange(self.slopes.shape[1])
        result = np.zeros((len(rates), self.jumps.shape[1] if columns is None else 1))
        for panel, (jump, slopes) in enumerate(zip(self.jumps, self.slopes, strict=True)):
            live = np.flatnonzero(rates * ages[panel + 1] < _FORGOTTEN)
            rate = rates[live, None]
            z = rate * (ages[panel] - ages[panel + 1]) / 2 + 1e-300
            capped = z.clip(1e-15, 1e8)  # beyond, the moments fall as 1 / z
            moments = (
                np.sqrt(2 * np.pi / capped) * ive(order + 0.5, capped) * np.minimum(1e8 / z, 1)
            )
            weights = np.hstack([np.exp(-2 * z), moments]) * np.exp(-rate * ages[panel + 1])
            history = np.vstack([jump, slopes])
            if columns is None:
                result[live] += weights @ history
            else:
                result[live, 0] += np.einsum("mk,km->m", weights, history[:, columns[live]])
        result /= -rates[:, None]
        return result if columns is None else result[:, 0]


class History:
    """Follows ``coefficients(t)``, one column per degree, by refining the panels ``edges``."""

    def __init__(self, coefficients: Callable[[Array], Array], edges: Array, most: int) -> None:
        def weighted(t: Array) -> Array:
            values = coefficients(t.ravel())  # high degrees hardly lag, so they matter less
            return values / (1 + np.arange(values.shape[1])) ** 2

        self.elements = Elements(
            resolve(weighted, edges, degree=_DEGREE, most=most, scan=0), _DEGREE
        )
        nodes = self.elements.nodes
        self.values = coefficients(nodes.ravel()).reshape(*nodes.shape, -1)

    def until(self, t: float) -> Past:
        whole = self.elements.edges
        edges = np.append(whole[whole < t], t)
        panels = Elements(edges, _DEGREE)
        values = self.values[: len(edges) - 1].copy()
        values[-1] = self.elements.evaluate(self.values, panels.nodes[-1])
        series = panels.modal(values)
        jumps = values[:, 0].copy()
        jumps[1:] -= values[:-1, -1]
        integral = np.diff(edges) @ series[:, 0]
        # A poor fit on a panel that is short, and long past, does little harm.
        misfit = (np.diff(edges) / (t - edges[:-1])) @ np.abs(series[:, -2:]).sum(axis=1)
        return Past(edges, jumps, np.asarray(legendre.legder(series, axis=1)), integral, misfit)
