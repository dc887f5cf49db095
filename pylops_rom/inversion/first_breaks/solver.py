"""Fitting a smooth medium and statics to first breaks, by robust Gauss-Newton steps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.sparse import csr_array

from pylops_rom.arrays import Array
from pylops_rom.conditioning.first_breaks.checks import PER_MEDIAN
from pylops_rom.conditioning.first_breaks.moveout import Moveout
from pylops_rom.inversion.first_breaks.guide import NO_GUIDE, Guide
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint, fingerprint
from pylops_rom.mappings.near_surface import Prior, WithStatics
from pylops_rom.modelling.rays import Mesh, Rays
from pylops_rom.modelling.traveltimes import column_step
from pylops_rom.optimisers.gauss_newton import GaussNewton
from pylops_rom.progress import counted
from pylops_rom.survey import Picks

_OUTLIER = 2.0  # Deviations at which a pick has half its weight.
_FIRST_WIDTH, _WIDEST = 0.03, 0.5  # The prior's standard deviation of log velocity.
_MOST_GROWTH = 2.0  # Of a prior's width in one step, so that the rays settle before detail is let in.
_SETTLED = 0.03  # The steps end when they lower the objective, and widen the prior, by less than this part.
_RESOLVED = 6.0  # A column is as wide as the top's wave goes in this many uncertainties.
_DEPTH = 1 / 3.5  # Of the longest offset, below which first breaks seldom turn.
_BELOW_RAYS = 0.1  # The rise of log velocity from the deepest ray to twice its depth. Without any, rays would not turn.
_LSQR = (100, 1e-3)  # Its most steps, and its tolerance.
_AT_A_BOUND = 0.1  # Of a cell's sensitivity. Some is left, so that it can come back.
_DRAWS, _POOLED = 6, (4, 1)  # Random models, and the cells along and down over which their spread is pooled.


@dataclass(frozen=True, eq=False)
class Fit:
    """A slowness on the mesh, its ``slope`` by the unknown field, its times and ray lengths, and the statics."""

    slowness: Array
    slope: Array
    times: Array
    lengths: csr_array
    shot_statics: Array
    receiver_statics: Array


class Solver:
    """The tomography of ``picks``, all with an uncertainty. Those not ``used`` are predicted, and no more.

    The unknowns are a change of log slowness from a layered start or the ``guide``'s, and the statics. Each of the
    three has a normal prior, whose width is the one that makes the picks likeliest (MacKay's evidence rule).
    """

    def __init__(self, picks: Picks, used: Array, *, coarseness: float = 1.0, guide: Guide = NO_GUIDE) -> None:
        self._picks, self._used, self._shot, self._receiver = picks, used, picks.shot, picks.receiver
        sound, typical = picks.select(used), float(np.median(picks.uncertainty[used]))
        curve = Moveout.fit(sound.distance, sound.time, 4 * typical, weight=sound.uncertainty**-2, intercept=False)
        depth, velocity = curve.profile()
        step = coarseness * column_step(picks, _RESOLVED * typical * velocity[0])
        buried, longest = max(picks.source_z.max(), picks.receiver_z.max()), picks.distance.max()
        bottom = max(_DEPTH * longest, 1.3 * depth[-1]) + buried
        if guide.floor is not None:
            bottom = max(bottom, 1.3 * guide.floor(np.linspace(*picks.extent, 256)).max())
        self.mesh = Mesh.covering(picks.extent, bottom, step, picks.topography)
        self._rays, self._prior = Rays(self.mesh, picks), Prior(self.mesh, longest / 2)

        rows, deepest = self.mesh.depth, max(depth[-1], bottom / 4)
        layers = gaussian_filter1d(np.log(np.interp(rows, depth, velocity)), 1.0, mode="nearest")
        self._start = -layers - _BELOW_RAYS * np.maximum(rows / deepest - 1, 0)
        if guide.start is not None:
            self._start = -np.log(guide.start.flattened().sample(self.mesh.x, rows))
        self._wet, self._top = guide.wet_share(self.mesh.x, rows), 1 / guide.top_velocity(float(velocity[0]))
        self._least, self._most = (0.0, np.inf) if guide.bounds is None else (1 / guide.bounds[1], 1 / guide.bounds[0])
        self._block = np.repeat(np.arange(3), [self._prior.size, self._shot.max() + 1, self._receiver.max() + 1])
        #: The priors' widths: of log velocity, and of shot and receiver statics in seconds.
        self.widths = np.array([_FIRST_WIDTH, typical, typical])
        self._limits = self.widths / 4, np.array([_WIDEST, 2 * typical, typical])

    def solve(self, most_steps: int, checkpoint: Checkpoint = NO_CHECKPOINT, name: str = "tomography") -> Fit:
        """Step until little changes. Each step is saved in the record ``name``."""
        picks = fingerprint(self._picks.source_x, self._picks.receiver_x, self._picks.time)
        fresh: dict[str, Any] = {"unknowns": np.zeros(self._block.size), "widths": self.widths, "left": most_steps}
        unknowns, self.widths, left = ((checkpoint.load(name, picks, is_derived=True) or fresh)[key] for key in fresh)
        fit = self._fit(unknowns)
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
            settled = after > (1 - _SETTLED) * before and widths[0] < (1 + 5 * _SETTLED) * self.widths[0]
            self.widths, left = (self.widths, 0) if settled else (widths, left - 1)
            checkpoint.save(name, picks, {"unknowns": unknowns, "widths": self.widths, "left": left})
            if settled:
                break
        return fit

    def deviation(self, fit: Fit) -> Array:
        """Of log velocity on the mesh: the spread of the models that other noise and another prior mean would give."""
        random, size = np.random.default_rng(0), self._prior.size
        width = self.widths[self._block]
        system = self._system(fit, self._weights(fit), width)
        turns = counted(range(_DRAWS), "error bar")
        draws = (system.solve(random.standard_normal(system.shape[0]), *_LSQR) for _ in turns)
        variance = np.mean([self._prior.change((width * draw)[:size]) ** 2 for draw in draws], axis=0)
        return np.sqrt(gaussian_filter(variance, _POOLED, mode="nearest"))

    def residual(self, fit: Fit) -> Array:
        """Picked less predicted times, statics included."""
        return self._picks.time - fit.times - fit.shot_statics[self._shot] - fit.receiver_statics[self._receiver]

    def _fit(self, unknowns: Array) -> Fit:
        change, shots, receivers = (unknowns[self._block == block] for block in range(3))
        free = np.exp(self._start + np.clip(self._prior.change(change), -3, 3))
        rock = (1 - self._wet) * (bounded := np.clip(free, self._least, self._most))
        slowness = rock + self._wet * self._top
        # A bound that the picks press against would otherwise be asked for more at every step.
        slope = rock * np.where(free == bounded, 1, _AT_A_BOUND)
        return Fit(slowness, slope, *self._rays.trace(slowness), shots, receivers)

    def _weights(self, fit: Fit) -> Array:
        """Cauchy's weights. While the model is far off, the usual misfit counts as the noise."""
        deviations = self.residual(fit) / self._picks.uncertainty
        scale = max(1.0, PER_MEDIAN * float(np.median(np.abs(deviations[self._used]))))
        return self._used / self._picks.uncertainty / np.hypot(scale, deviations / _OUTLIER)

    def _objective(self, fit: Fit, weights: Array, unknowns: Array) -> float:
        return float(np.sum((weights * self.residual(fit)) ** 2) + np.sum((unknowns / self.widths[self._block]) ** 2))

    def _system(self, fit: Fit, weights: Array, width: Array) -> GaussNewton:
        """The weighted derivative by the unknowns over their widths, above an identity for the prior."""
        nodes, first_receiver = fit.slope.size, fit.slope.size + self._shot.max() + 1

        def forward(change: Array) -> Array:
            statics = change[nodes + self._shot] + change[first_receiver + self._receiver]
            return weights * (fit.lengths @ (fit.slope.ravel() * change[:nodes]) + statics)

        def adjoint(rows: Array) -> Array:
            times = weights * rows
            statics = np.bincount(self._shot, times), np.bincount(self._receiver, times)
            return np.concatenate([fit.slope.ravel() * (times @ fit.lengths), *statics])

        return GaussNewton(forward, adjoint, WithStatics(self._prior, self.mesh.shape, width), weights.size, prior=True)

    def _likeliest_widths(self, system: GaussNewton, unknowns: Array) -> Array:
        """Each block's size over the number of its unknowns that the picks determine, which one random probe counts."""
        probe = np.random.default_rng(0).choice([-1.0, 1.0], unknowns.size)
        seen = system.matvec(probe)
        seen[-probe.size :] = 0
        determined = np.maximum(np.bincount(self._block, probe * system.solve(seen, *_LSQR)), 1)
        widths = np.sqrt(np.bincount(self._block, unknowns**2) / determined)
        return np.clip(np.clip(widths, self.widths / _MOST_GROWTH, _MOST_GROWTH * self.widths), *self._limits)
