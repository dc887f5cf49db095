"""From first breaks to a velocity model."""

from dataclasses import dataclass, field

import numpy as np
from scipy.ndimage import median_filter

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.first_breaks.checks import usable_picks
from pylops_rom.conditioning.first_breaks.time_zero import mistimed, trigger_errors
from pylops_rom.findings import Finding, found
from pylops_rom.inversion.first_breaks.guide import NO_GUIDE, Guide
from pylops_rom.inversion.first_breaks.solver import Solver
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint
from pylops_rom.modelling.rays import Mesh
from pylops_rom.survey import Picks, VelocityModel
from pylops_rom.survey.interpolation import interpolation_matrix

_MOST_STEPS = 12
_POOR_FIT = 4.0  # Times the picks' uncertainty. Good real lines reach two.
_HARMLESS = 0.03  # Of the usual time. Such errors change the velocity by about as much.
_FAR_OFF = 15.0  # Deviations, at which a pick has 2 % of its weight.
_WITHIN_ONE = 0.68  # Of normal errors lie within one deviation.
_ILLUMINATED = 0.02  # The part of a column's ray length that lies below its trusted depth.


@dataclass(frozen=True, eq=False, kw_only=True)
class Tomogram(VelocityModel):
    """A :class:`VelocityModel` from :func:`tomography`, with the evidence for it.

    Attributes
    ----------
    picks
        The first breaks that were fitted, each with an uncertainty.
    predicted
        Their times in this model in seconds, without statics.
    shot_statics, receiver_statics
        The seconds that each station adds to its times, in ascending position of the picks' stations.
    coverage
        Metres of ray in a square metre, ``(nx, nz)``.
    trusted_depth
        For each ``x``, the ``z`` in metres down to which rays pass.
    spread
        One standard deviation of the smooth velocity in m/s, from the picks' errors and the gaps between the rays.
    findings
        Mistimed shots, and any reason to doubt the model.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> tomogram = rom.tomography(rom.Picks(source, receiver, np.abs(receiver - source) / 800))
    >>> bool(np.abs(tomogram.residual).max() < 0.001)
    True
    """

    picks: Picks = field(repr=False)
    predicted: Array = field(repr=False)
    shot_statics: Array = field(repr=False)
    receiver_statics: Array = field(repr=False)
    coverage: Array = field(repr=False)
    trusted_depth: Array = field(repr=False)
    findings: tuple[Finding, ...]
    spread: Array = field(default_factory=lambda: np.zeros((0, 0)), repr=False)

    @property
    def statics(self) -> Array:
        """For each pick, its shot's and its receiver's statics together, in seconds."""
        return self.shot_statics[self.picks.shot] + self.receiver_statics[self.picks.receiver]

    @property
    def residual(self) -> Array:
        """Picked less predicted times in seconds, after statics."""
        return self.picks.time - self.predicted - self.statics


def tomography(picks: Picks) -> Tomogram:
    """Find the smooth velocity model, and the statics, that explain first breaks.

    It needs no starting model, and takes any layout. Bad picks lose their weight, and the smoothing is the one that
    makes the picks likeliest.

    Parameters
    ----------
    picks
        From :func:`pick` or :func:`read_picks`.

    Returns
    -------
    Tomogram
        Velocity in m/s, with the statics, the predicted times and the rays' coverage.

    Raises
    ------
    InputError
        If there are too few picks, or their velocities are those of no material.

    References
    ----------
    Moser, T. J. (1991). Shortest path calculation of seismic rays. Geophysics, 56, 59–67.

    Examples
    --------
    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> source, receiver = (x.ravel() for x in np.meshgrid([0.0, 50.0, 100.0], np.arange(5.0, 100.0, 10.0)))
    >>> time = 0.1 * np.arcsinh(np.abs(receiver - source) / 50)  # 500 m/s at the top, and 20 m/s more each metre
    >>> rom.tomography(rom.Picks(source, receiver, time)).sample([50.0], [15.0]).round(-2)
    array([[800.]])
    """
    return tomogram_of(picks, NO_CHECKPOINT)


def tomogram_of(picks: Picks, checkpoint: Checkpoint, guide: Guide = NO_GUIDE, record: str = "tomography") -> Tomogram:
    """:func:`tomography` under a ``guide``, saved after each step."""
    given, picks = picks, usable_picks(picks)
    unused = [found("at_source", count=len(given) - len(picks))] * (len(picks) < len(given))
    late = trigger_errors(picks, float(np.median(picks.uncertainty)))
    timely = picks.with_times(picks.time - late[picks.shot], uncertainty=picks.uncertainty)
    solver = Solver(timely, np.ones(len(picks), bool), guide=guide)
    fit, mesh = solver.solve(guide.iterations or _MOST_STEPS, checkpoint, record), solver.mesh

    z = np.arange(0, mesh.depth[-1], float(f"{mesh.depth[1]:.2g}"))  # SEG-Y holds whole millimetres.
    down = interpolation_matrix(mesh.depth, z).T
    model = VelocityModel(1 / (fit.slowness @ down), mesh.x, z, picks.line).draped(picks.topography)
    lengths, ground = mesh.ray_lengths(fit.lengths), mesh.below_datum(mesh.x, np.zeros(1))
    return Tomogram(
        model.velocity,
        model.x,
        model.z,
        model.line,
        datum=model.datum,
        ground=model.ground,
        picks=picks,
        predicted=fit.times,
        shot_statics=fit.shot_statics + late,
        receiver_statics=fit.receiver_statics,
        coverage=mesh.density_on(model, lengths),
        trusted_depth=np.minimum(ground + _illuminated_depth(mesh, lengths), model.z[-1]),
        spread=model.velocity * _draped(solver.deviation(fit) @ down, mesh.x, z, picks),
        findings=(*unused, *mistimed(picks, late), *_doubts(picks, solver.residual(fit))),
    )


def _draped(values: Array, x: Array, z: Array, picks: Picks) -> Array:
    return VelocityModel(values, x, z).draped(picks.topography).velocity


def _illuminated_depth(mesh: Mesh, lengths: Array) -> Array:
    below = np.cumsum(lengths[:, ::-1], axis=1)[:, ::-1]
    illuminated = (below > _ILLUMINATED * below[:, :1]) & (below > step_of(mesh.x) / 2)
    return median_filter(np.where(illuminated, mesh.depth, 0).max(axis=1), 5, mode="nearest")


def _doubts(picks: Picks, residual: Array) -> list[Finding]:
    findings, shots = [], np.unique(picks.source_x)
    ratio = float(np.quantile(np.abs(residual / picks.uncertainty), _WITHIN_ONE))
    if ratio > _POOR_FIT and np.quantile(np.abs(residual), _WITHIN_ONE) > _HARMLESS * np.median(picks.time):
        findings.append(found("picks_misfit", ms=1e3 * float(np.sqrt(np.mean(residual**2))), ratio=ratio))
    far_off = np.abs(residual) > np.maximum(_FAR_OFF * max(ratio, 1) * picks.uncertainty, _HARMLESS * picks.time)
    if far_off.any():
        worst = np.argmax(np.abs(residual) * far_off)
        pair = {"source_x": float(picks.source_x[worst]), "receiver_x": float(picks.receiver_x[worst])}
        findings.append(found("outliers", count=int(far_off.sum()), ms=1e3 * float(abs(residual[worst])), **pair))
    if shots.size == 1:
        findings.append(found("one_shot", length=float(np.ptp(picks.extent))))
    return findings
