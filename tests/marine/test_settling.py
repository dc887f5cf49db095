"""The rule that ends a step once the background has stopped moving."""

from dataclasses import replace

import numpy as np
import pytest
import sea

import pylops_rom as rom
from pylops_rom.inversion import moves
from pylops_rom.inversion.sea.settling import Settling
from pylops_rom.mappings.vertical_time import Grid, Subsurface

X, LAYERS = np.arange(0, 60001, 50.0), 80
START = Subsurface(Grid(X, np.arange(0, 2001, 20.0), 0.01, LAYERS), np.full((X.size, LAYERS), 7.7), 200 + 0 * X, 1500.0)


def iterations_until_settled(change_each, most=20, smoothing=0.7):
    settling = Settling(START, smoothing)
    return next((n for n in range(1, most) if settling(replace(START, rock=START.rock + n * change_each))), None)


def test_a_still_background_ends_the_step_after_the_warming_up():
    assert iterations_until_settled(0.0) == 10


@pytest.mark.parametrize("where", [np.ones(X.size), np.abs(X - 9000) < 1000], ids=["everywhere", "one anomaly"])
def test_a_moving_background_does_not(where):
    assert iterations_until_settled(0.002 * where[:, None]) is None


def test_a_smooth_step_follows_a_creeping_background_that_a_sharp_one_leaves():
    assert iterations_until_settled(0.001) == 10
    assert iterations_until_settled(0.001, smoothing=2.0) is None


def test_thin_beds_are_no_background():
    assert iterations_until_settled(0.005 * np.cos(np.pi * np.arange(LAYERS) / 2)) == 10


@pytest.mark.parametrize(("rivals", "iterations"), [(1, 10), (2, 11)])
def test_a_lone_model_stops_early_and_rivals_do_not(rivals, iterations, monkeypatch):
    monkeypatch.setattr("pylops_rom.inversion.sea.settling._STOPPED", np.inf)
    taken, descend = [], moves.lbfgs

    def counted(*arguments, on_iteration, **options):
        taken.append(values := [])
        return descend(*arguments, on_iteration=lambda value: (values.append(value), on_iteration(value)), **options)

    monkeypatch.setattr(moves, "lbfgs", counted)
    starts = [rom.GivenModel(sea.true_model(), name) for name in "ab"[:rivals]]
    rom.invert(sea.streamer(), starts=starts, schedule=[rom.Step(iterations=11, frequency=6.0, survivors=None)])
    assert list(map(len, taken)) == [iterations] * rivals
