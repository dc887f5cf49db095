"""Fitting a medium and statics to first breaks, by robust Gauss-Newton steps."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.sparse import csr_array

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.checks import PER_MEDIAN
from pylops_rom.conditioning.first_breaks.moveout import Moveout
from pylops_rom.inversion.first_breaks.guide import NO_GUIDE, Guide
from pylops_rom.inversion.first_breaks.under_water import Seabed
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint, fingerprint
from pylops_rom.mappings.layers import Layers
from pylops_rom.mappings.near_surface import ROUGHER, Prior, WithStatics
from pylops_rom.modelling.rays import Mesh, Rays
from pylops_rom.modelling.traveltimes import column_step
from pylops_rom.optimisers.gauss_newton import GaussNewton
from pylops_rom.progress import counted
from pylops_rom.survey import Picks
from pylops_rom.survey.interpolation import interpolation_matrix

_OUTLIER = 2.0  # Deviations at which a pick has half its weight.
_FIRST_WIDTH, _WIDEST = 0.03, 1.0  # The prior's standard deviation of log velocity.
# The prior's width for a layer's log thickness at first, and for its log velocity.
_THICKNESS_WIDTH, _LEVEL_WIDTH = 0.2, 0.3
# Of the picks' uncertainty: the first widths of shot and receiver statics, and the greatest. A result must leave slow
# ground in the model. The statics of a start also take up the error of the wavelet's delay.
_STATICS, _STATICS_OF_A_START = ((0.5, 0.25), (1.0, 0.25)), ((1.0, 1.0), (2.0, 1.0))
_MOST_GROWTH = 2.0  # Of a prior's width in one step, so that the rays settle before detail is let in.
_SETTLED = 0.03  # The steps end when they lower the objective, and widen the prior, by less than this part.
# A fit gets this many steps before it is compared with a rival. It is dropped if its relative excess over the rival's
# misfit, times the steps taken, exceeds the second number.
_HEAD_START, _OUT_OF_REACH = 1, 1.6
_SOUND, _NEGLIGIBLE = 0.85, 0.02  # The share of the picks that the misfit counts, and a floor on it in uncertainties.
_RESOLVED = 6.0  # A column is as wide as the top's wave goes in this many uncertainties.
_DEPTH = 1 / 3.5  # Of the longest offset, below which first breaks seldom turn.
_BELOW_RAYS = 0.1  # The rise of log velocity from the deepest ray to twice its depth. Without any, rays would not turn.
_LSQR = (100, 1e-3)  # The most steps of LSQR, and its tolerance.
_AT_A_BOUND = 0.1  # A cell at a bound keeps this share of its sensitivity, so that it can come back.
_DRAWS, _POOLED = 6, (4, 1)  # Random models, and the cells along and down over which their spread is pooled.


@dataclass(frozen=True, eq=False)
class Fit:
    """One model's ``unknowns``, its slowness on the mesh, its traveltimes and ray lengths, and its statics.

    ``slope`` is the derivative of the slowness with respect to the rock's log slowness.
    """

    unknowns: Array
    slowness: Array
    slope: Array
    times: Array
    lengths: csr_array
    shot_statics: Array
    receiver_statics: Array


class Solver:
    """The tomography of ``picks``, which all have an uncertainty. Picks not ``used`` are predicted but not fitted.

    The unknowns are a change of log slowness from a layered start or the ``guide``'s, and the statics. Each of the
    three has a normal prior, whose width is the one that makes the picks likeliest (MacKay's evidence rule).
    """

    def __init__(self, picks: Picks, used: Array, *, coarseness: float = 1.0, guide: Guide = NO_GUIDE) -> None:
        self._picks, self._used, self._shot, self._receiver = picks, used, picks.shot, picks.receiver
        sound, typical = picks.select(used), float(np.median(picks.uncertainty[used]))
        curve = Moveout.fit(sound.distance, sound.time, 4 * typical, weight=sound.uncertainty**-2, intercept=False)
        depth, velocity = curve.profile()
        step = coarseness * column_step(
            picks, max(_RESOLVED * typical * velocity[0], guide.is_result * picks.spacing / 2)
        )
        buried, longest = max(picks.source_z.max(), picks.receiver_z.max()), picks.distance.max()
        bottom = max(_DEPTH * longest, 1.3 * depth[-1]) + buried
        floor = guide.water(np.linspace(*picks.extent, 256))
        bottom = max(bottom, 1.3 * floor.max())
        self.mesh = Mesh.covering(picks.extent, bottom, step, picks.topography, float(floor.mean()))
        self._rays = Rays(self.mesh, picks)
        self._prior = Prior(self.mesh, longest / 2, ROUGHER) if guide.is_result else Prior(self.mesh, longest / 2)

        rows, deepest = self.mesh.depth, max(depth[-1], bottom / 4)
        layers = gaussian_filter1d(np.log(np.interp(rows, depth, velocity)), 1.0, mode="nearest")
        self._least, self._most = (1 / limit for limit in guide.limits(rows)[::-1])
        self._start = np.maximum(-layers - _BELOW_RAYS * np.maximum(rows / deepest - 1, 0), np.log(self._least))
        #: The depth of any water in each column, and the rock that was started from below it.
        self.water = guide.water(self.mesh.x)
        self.sea = guide.floor and Seabed.of(sound, self.mesh.x, self.water, guide.top_velocity(float(velocity[0])))
        if self.sea:
            self._start = np.log(np.maximum(self.sea.slowness(rows), self._least))
        if guide.start is not None:
            self._start = -np.log(guide.start.flattened().sample(self.mesh.x, rows))
        self._wet, self._top = guide.wet_share(self.mesh.x, rows), 1 / guide.top_velocity(float(velocity[0]))
        self._block = np.repeat(np.arange(3), [self._prior.size, self._shot.max() + 1, self._receiver.max() + 1])
        statics = np.array(_STATICS if guide.is_result else _STATICS_OF_A_START)
        #: The priors' widths: of log velocity, and of shot and receiver statics in seconds.
        self.widths = np.append(_FIRST_WIDTH, typical * statics[0])
        self._limits = self.widths / 4, np.append(_WIDEST, typical * statics[1])
        self.layers: Layers | None = None

    def under(self, layers: Layers, trend: Array) -> "Solver":
        """A copy that starts from ``layers`` times a ``trend`` on the mesh, and fits their shapes and levels too."""
        other, widths = copy(self), np.array([_FIRST_WIDTH, *self.widths[1:], _THICKNESS_WIDTH, _LEVEL_WIDTH])
        vars(other).pop("start", None)
        other.layers, other.widths, other._start = layers, widths, np.log(trend)
        other._block = np.append(self._block, np.repeat([3, 4], layers.sizes))
        least, most = self._limits
        other._limits = np.append(least, [_FIRST_WIDTH, _LEVEL_WIDTH]), np.append(most, [_WIDEST, _LEVEL_WIDTH])
        return other

    @cached_property
    def start(self) -> Fit:
        """The fit of the starting model, with no statics."""
        return self._fit(np.zeros(self._block.size))

    def solve(
        self,
        most_steps: int,
        checkpoint: Checkpoint = NO_CHECKPOINT,
        name: str = "tomography",
        rival: Fit | None = None,
    ) -> Fit:
        """Step until little changes, or the fit of a ``rival`` is out of reach. Each step is saved as ``name``."""
        picks = fingerprint(self._picks.source_x, self._picks.receiver_x, self._picks.time)
        fresh: dict[str, Any] = {"unknowns": np.zeros(self._block.size), "widths": self.widths, "left": most_steps}
        saved = checkpoint.load(name, picks, is_derived=True)
        # Another release may have had another mesh.
        saved = saved if saved and saved["unknowns"].size == self._block.size else fresh
        unknowns, self.widths, left = (saved[key] for key in fresh)
        fit = self._fit(unknowns) if unknowns.any() else self.start
        for _ in counted(range(left), "tomography iterations", done=most_steps - left, at_most=True):
            weights, width = self._weights(fit), self.widths[self._block]
            system, before = self._system(fit, weights, width), self._objective(fit, weights, unknowns)
            step = width * system.solve(np.append(weights * self.residual(fit), -unknowns / width), *_LSQR)
            for share in 1, 0.5, 0.2:
                trial = self._fit(unknowns + share * step)
                if (after := self._objective(trial, weights, unknowns + share * step)) < before:
                    unknowns, fit = unknowns + share * step, trial
                    break
            widths = self._likeliest_widths(system, unknowns)
            settled = after > (1 - _SETTLED) * before and widths[0] < (1 + 2 * _SETTLED) * self.widths[0]
            if rival is not None and most_steps - left >= _HEAD_START:
                settled |= self.misfit(fit) > (1 + _OUT_OF_REACH / (most_steps - left)) * self.misfit(rival)
            self.widths, left = (self.widths, 0) if settled else (widths, left - 1)
            checkpoint.save(name, picks, {"unknowns": unknowns, "widths": self.widths, "left": left})
            if settled:
                break
        return fit

    def draws(self, fit: Fit, noise: float = 1.0) -> list[Array]:
        """Random changes of the unknowns, as another prior mean and errors of ``noise`` uncertainties would give."""
        random, width = np.random.default_rng(0), self.widths[self._block]
        system = self._system(fit, self._weights(fit, max(noise, 1.0)), width)
        turns = counted(range(_DRAWS), "error bar")
        return [width * system.solve(random.standard_normal(system.shape[0]), *_LSQR) for _ in turns]

    def deviation(self, fit: Fit, draws: list[Array]) -> Array:
        """The standard deviation of log velocity on the mesh.

        Any layer boundaries stay where they are, since they have deviations of their own.
        """
        draws = [draw * (self._block != 3) for draw in draws]
        change = [self._log_slowness(fit.unknowns + draw) - self._log_slowness(fit.unknowns) for draw in draws]
        return np.sqrt(gaussian_filter(np.mean(np.square(change), axis=0), _POOLED, mode="nearest"))

    def of_layers(self, unknowns: Array) -> Array:
        """The unknowns that describe the layers."""
        return unknowns[self._block > 2]

    def slowness(self, fit: Fit, depth: Array) -> Array:
        """The slowness at other depths than the mesh's, with any boundaries as sharp as those depths allow."""
        down = interpolation_matrix(self.mesh.depth, depth).T
        if self.layers is None:
            return fit.slowness @ down
        field = self._field(fit.unknowns) @ down
        rock = self.layers.slowness(self.of_layers(fit.unknowns), depth) * np.exp(field)
        wet = self._wet @ down
        return (1 - wet) * np.clip(rock, self._least @ down, self._most @ down) + wet * self._top

    def misfit(self, fit: Fit) -> float:
        """The mean size of the errors in uncertainties, without the worst, which no model explains."""
        errors = np.abs(self.residual(fit)) / self._picks.uncertainty
        return float(np.mean(errors[errors <= np.quantile(errors, _SOUND)])) + _NEGLIGIBLE

    def freedom(self, fit: Fit) -> float:
        """The number of unknowns that the picks determine."""
        return float(self._determined(self._system(fit, self._weights(fit), self.widths[self._block])).sum())

    def at_a_bound(self, fit: Fit) -> float:
        """The share of the rays' length that lies in rock at its greatest velocity."""
        lengths = fit.lengths.sum(axis=0).reshape(self.mesh.shape)
        return float(lengths[fit.slowness <= 1.001 * self._least].sum() / lengths.sum())

    def residual(self, fit: Fit) -> Array:
        """Picked minus predicted times, statics included."""
        return self._picks.time - fit.times - fit.shot_statics[self._shot] - fit.receiver_statics[self._receiver]

    def _field(self, unknowns: Array) -> Array:
        return self._start + np.clip(self._prior.change(unknowns[self._block == 0]), -3, 3)

    def _log_slowness(self, unknowns: Array) -> Array:
        field = self._field(unknowns)
        if self.layers is None:
            return field
        return np.log(self.layers.slowness(self.of_layers(unknowns), self.mesh.depth)) + field

    def _fit(self, unknowns: Array) -> Fit:
        shots, receivers = (unknowns[self._block == block] for block in (1, 2))
        free = np.exp(self._log_slowness(unknowns))
        rock = (1 - self._wet) * (bounded := np.clip(free, self._least, self._most))
        slowness = rock + self._wet * self._top
        # A bound that the picks press against would otherwise be asked for more at every step.
        slope = rock * np.where(free == bounded, 1, _AT_A_BOUND)
        return Fit(unknowns, slowness, slope, *self._rays.trace(slowness), shots, receivers)

    def _weights(self, fit: Fit, least: float = 1.0) -> Array:
        """Cauchy's weights. While the model is far off, the usual misfit counts as the noise."""
        deviations = self.residual(fit) / self._picks.uncertainty
        scale = max(least, PER_MEDIAN * float(np.median(np.abs(deviations[self._used]))))
        return self._used / self._picks.uncertainty / np.hypot(scale, deviations / _OUTLIER)

    def _objective(self, fit: Fit, weights: Array, unknowns: Array) -> float:
        return float(np.sum((weights * self.residual(fit)) ** 2) + np.sum((unknowns / self.widths[self._block]) ** 2))

    def _system(self, fit: Fit, weights: Array, width: Array) -> GaussNewton:
        """The Gauss-Newton system: the weighted Jacobian in units of the priors' widths, above an identity."""
        nodes, first_receiver = fit.slope.size, fit.slope.size + self._shot.max() + 1
        first_layer, layers = first_receiver + self._receiver.max() + 1, self.layers
        by_layers = None if layers is None else layers.derivative(self.of_layers(fit.unknowns))

        def forward(change: Array) -> Array:
            statics, field = change[nodes + self._shot] + change[first_receiver + self._receiver], change[:nodes]
            if layers is not None:
                field = field + by_layers @ layers.change(change[first_layer:])
            return weights * (fit.lengths @ (fit.slope.ravel() * field) + statics)

        def adjoint(rows: Array) -> Array:
            times = weights * rows
            field = fit.slope.ravel() * (times @ fit.lengths)
            of_layers = [] if layers is None else [layers.adjoint(field @ by_layers)]
            return np.concatenate(
                [field, np.bincount(self._shot, times), np.bincount(self._receiver, times), *of_layers]
            )

        return GaussNewton(forward, adjoint, WithStatics(self._prior, self.mesh.shape, width), weights.size, prior=True)

    def _determined(self, system: GaussNewton) -> Array:
        """How many unknowns of each block the picks determine, as one random probe counts them."""
        probe = np.random.default_rng(0).choice([-1.0, 1.0], self._block.size)
        seen = system.matvec(probe)
        seen[-probe.size :] = 0
        return np.maximum(np.bincount(self._block, probe * system.solve(seen, *_LSQR)), 1)

    def _likeliest_widths(self, system: GaussNewton, unknowns: Array) -> Array:
        widths = np.sqrt(np.bincount(self._block, unknowns**2) / self._determined(system))
        return np.clip(np.clip(widths, self.widths / _MOST_GROWTH, _MOST_GROWTH * self.widths), *self._limits)
