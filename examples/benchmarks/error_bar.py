"""Fit the error bar's weights to the true errors of invert and fwi on random surveys, and test them on held-out ones.

What each run has shown is kept in CACHE, so the fields and the fit can be changed without inverting again. Empty it
when the inversion changes. Its files are pickles: read only your own.
"""

import argparse
import pickle
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from random_surveys import survey
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize
from scipy.stats import spearmanr

import pylops_rom as rom
from pylops_rom.inversion.checks import conclusion
from pylops_rom.inversion.checks.first_breaks import FIRST_BREAK_WEIGHTS, FirstBreakEvidence
from pylops_rom.inversion.checks.uncertainty import WAVEFORM_WEIGHTS, Fields, WaveformEvidence
from pylops_rom.survey.model import ground_of

PRESENT = {WaveformEvidence: WAVEFORM_WEIGHTS, FirstBreakEvidence: FIRST_BREAK_WEIGHTS}
FITTED = {
    WaveformEvidence: (
        *("lateral", "streaks", "inherited", "drift", "misfit", "moveout", "freedom", "early_misfit"),
        *("sharp", "lateral_detail", "inherited_detail", "moving_detail", "early_misfit_detail"),
    ),
    FirstBreakEvidence: ("least", "slow_layers", "thin_beds"),
}
# These surveys converge. A run that is cut short while its background still moves may be wrong by about that much.
LEAST = {"drift": 0.85}
FREEDOM = 6  # Of Student's distribution, whose tails keep a few bad models from setting the weights.
CELLS, FOLDS = 1500, 4  # Every model has as many cells in the fit, and so the same say.
RUINED = 0.1  # Where the findings add this much, a model is doubtful whatever the weights are.
GOOD, BAD = 0.025, 0.05  # True errors of the background.


@dataclass(frozen=True)
class Model:
    """The fields and the true errors of log velocity in some illuminated cells of a model, and its whole appraisal."""

    survey: str
    kind: str
    appraisal: dict
    fields: Fields
    error: np.ndarray
    smooth_error: np.ndarray

    @property
    def family(self):
        return type(self.appraisal["evidence"])

    def variances(self, weights):
        """Of the background, and of the whole."""
        bar = self.fields.weighed(weights)
        background = bar.background**2 + self.appraisal["added"] ** 2
        return background, background + bar.detail**2

    def figures(self, weights):
        """The share within two sigma, the stated and the true RMS error, the background's true one, and any doubt."""
        evidence, added, target, timing = (self.appraisal[name] for name in ("evidence", "added", "target", "timing"))
        background = np.hypot(evidence.error_bar(weights).background, added)
        doubtful = conclusion.verdict_on(evidence.model, background, target, timing).doubtful
        variance, square = self.variances(weights)[1], self.error**2
        sizes = np.sqrt([variance.mean(), square.mean(), np.mean(self.smooth_error**2)])
        return np.mean(square < 4 * variance), *sizes, doubtful


@contextmanager
def appraisals():
    """A list that gets the evidence of every model that is appraised, also of one that a fallback then replaces."""
    seen, bars, verdict_on = [], [], conclusion.verdict_on

    def watched(kind):
        error_bar = kind.error_bar

        def watching(evidence):
            bars.append((evidence, error_bar(evidence)))
            return bars[-1][1]

        return patch.object(kind, "error_bar", watching)

    def judged(model, background, target, timing):
        if bars:
            evidence, bar = bars.pop()
            # What the run's findings add is the same in every cell, and is not fitted.
            added = float(np.sqrt(max(np.median(background**2 - bar.background**2), 0)))
            seen.append({"evidence": replace(evidence), "added": added, "target": target, "timing": timing})
        return verdict_on(model, background, target, timing)

    with watched(WaveformEvidence), watched(FirstBreakEvidence), patch.object(conclusion, "verdict_on", judged):
        yield seen


def run(gathers, truth, refine):
    """The appraisals of ``invert``, and of ``fwi`` from its model."""
    with warnings.catch_warnings(action="ignore", category=rom.RomWarning):
        with appraisals() as first:
            result = rom.invert(gathers)
        with appraisals() as second:
            if refine:
                rom.fwi(gathers, result)
    return {"truth": truth, "invert": first, "fwi": second}


def from_files(truth):
    """The gathers of NAME.sgy and the model of NAME.truth.npz."""
    return rom.read_gathers(truth.with_name(truth.name.replace(".truth.npz", ".sgy"))), rom.read_model(truth)


def kind_of(evidence):
    if isinstance(evidence, FirstBreakEvidence):
        return "invert, first breaks"
    if not evidence.is_refined:
        return "invert, array" if evidence.earlier is None else "invert, weighted"
    return "fwi, early arrivals" if evidence.is_early else "fwi, records" if evidence.floor is None else "fwi, marine"


def compared(name, appraisal, truth):
    """In the rock that is illuminated, away from the ends. None if there is none, or if the model is ruined."""
    evidence = appraisal["evidence"]
    model, floor = evidence.model, getattr(evidence, "floor", None)
    top, expected = ground_of(model) if floor is None else floor, truth.sample(model.x, model.z)
    reach = np.maximum(evidence.illuminated - top, 0)
    usual = np.quantile(reach, 0.9)
    water = (np.cumsum(np.abs(expected - 1500) > 25, axis=1) == 0) & (np.abs(expected[:, :1] - 1500) < 1)
    scored = (model.z >= top[:, None]) & (model.z <= np.minimum(evidence.illuminated, truth.z[-1])[:, None])
    scored &= ~water & (reach >= usual / 2)[:, None]
    if not scored.any() or appraisal["added"] >= RUINED:
        return None
    cells = tuple(np.random.default_rng(0).choice(np.argwhere(scored), CELLS).T)
    # The background is what is left after smoothing over a tenth of the illuminated depth.
    widths = [(usual + np.median(top)) / 10 / np.diff(axis).mean() for axis in (model.x, model.z)]
    error, fields = np.log(model.velocity / expected), evidence.fields()
    smooth = gaussian_filter(error * scored, widths)[cells] / gaussian_filter(1.0 * scored, widths)[cells]
    parts = ({key: field[cells] for key, field in part.items()} for part in (fields.background, fields.detail))
    return Model(name, kind_of(evidence), appraisal, Fields(*parts), error[cells], smooth)


def fitted(models, family):
    """The likeliest weights: the background's for the smoothed error, and all together for the whole error."""
    names, present = FITTED[family], PRESENT[family]
    models = [one for one in models if one.family is family]
    if not models:
        return present
    # A variance is linear in the squares of the weights.
    none = replace(present, **dict.fromkeys(names, 0.0))
    fixed, *columns = (
        np.concatenate([np.concatenate(one.variances(weights)) for one in models])
        for weights in (none, *(replace(none, **{name: 1.0}) for name in names))
    )
    columns = np.array(columns) - fixed
    seen = columns.any(axis=1)  # A weight that no model has a use for stays as it is.
    units = 0.01 / np.sqrt(columns[seen].mean(axis=1))
    columns = columns[seen] * units[:, None] ** 2
    squares = np.concatenate([np.append(one.smooth_error, one.error) for one in models]) ** 2

    def cost(shares):
        variance = fixed + shares @ columns
        ratio = squares / variance / FREEDOM
        slope = (1 - (FREEDOM + 1) * ratio / (1 + ratio)) / variance
        return np.mean(np.log(variance) + (FREEDOM + 1) * np.log1p(ratio)), columns @ slope / slope.size

    names = np.array(names)[seen]
    bounds = [((LEAST.get(name, 0) / unit) ** 2, None) for name, unit in zip(names, units, strict=True)]
    best = np.sqrt(minimize(cost, np.full(units.size, 0.25), jac=True, bounds=bounds, tol=1e-10).x) * units
    return replace(present, **{name: float(f"{x:.2g}") for name, x in zip(names, best, strict=True)})


def held_out(models):
    """For each model, weights that were fitted without any model of its survey."""
    surveys = np.random.default_rng(0).permutation(sorted({one.survey for one in models}))
    fold = {name: index % FOLDS for index, name in enumerate(surveys)}
    weights = {
        (index, family): fitted([one for one in models if fold[one.survey] != index], family)
        for index in range(FOLDS)
        for family in FITTED
    }
    return [weights[fold[one.survey], one.family] for one in models]


def report(title, models, weights):
    """The share of cells is the mean over the models, and the ratio their median."""
    print(f"\n{title}\n{'':22}models  within 2 sigma  stated/true  rank correlation  bad, unwarned  good, doubted")
    for kind in sorted({one.kind for one in models}):
        rows = [one.figures(own) for one, own in zip(models, weights, strict=True) if one.kind == kind]
        within, stated, true, background, doubted = np.array(rows).T
        bad, good = doubted[background > BAD], doubted[background < GOOD]
        print(
            f"{kind:22}{len(rows):6}{100 * within.mean():14.0f} %{np.median(stated / true):13.2f}"
            f"{spearmanr(stated, true)[0]:18.2f}{bad.size - bad.sum():9.0f} of {bad.size:2}"
            f"{good.sum():9.0f} of {good.size:2}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cache", metavar="CACHE", type=Path, help="a folder for what the runs have shown")
    parser.add_argument("--count", type=int, default=40, help="the number of random surveys (default: 40)")
    parser.add_argument("--more", type=Path, help="a folder of further surveys, as NAME.sgy and NAME.truth.npz")
    parser.add_argument("--no-fwi", action="store_true", help="run only invert on the surveys that are not cached")
    arguments = parser.parse_args()
    surveys = {str(seed): partial(survey, seed) for seed in range(arguments.count)}
    if arguments.more:
        if not (files := sorted(arguments.more.glob("*.truth.npz"))):
            parser.error(f"{arguments.more} holds no NAME.truth.npz")
        surveys |= {file.name.removesuffix(".truth.npz"): partial(from_files, file) for file in files}
    arguments.cache.mkdir(parents=True, exist_ok=True)
    models = []
    for name, made in surveys.items():
        if not (path := arguments.cache / f"{name}.pickle").exists():
            print(f"inverting survey {name}", flush=True)
            path.write_bytes(pickle.dumps(run(*made(), refine=not arguments.no_fwi)))
        shown = pickle.loads(path.read_bytes())
        models += filter(None, (compared(name, one, shown["truth"]) for one in shown["invert"] + shown["fwi"]))
    print(f"{len(models)} models of {len(surveys)} surveys. Fitted to them all:")
    for family in FITTED:
        print(fitted(models, family))
    report("The package's weights", models, [PRESENT[one.family] for one in models])
    report("Held out", models, held_out(models))


if __name__ == "__main__":
    main()
