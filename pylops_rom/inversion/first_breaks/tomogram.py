"""From first breaks to a velocity model."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from pylops_rom.arrays import Array, step_of
from pylops_rom.conditioning.first_breaks.checks import scatter_of, usable_picks
from pylops_rom.conditioning.first_breaks.positions import misplaced_shots
from pylops_rom.conditioning.first_breaks.time_zero import mistimed, trigger_errors
from pylops_rom.conditioning.options import check_bounds, check_layers
from pylops_rom.findings import Finding, found, named_by
from pylops_rom.inversion.first_breaks.blocky import refractors_of
from pylops_rom.inversion.first_breaks.guide import NO_GUIDE, Guide, floor_under
from pylops_rom.inversion.first_breaks.rivals import compete
from pylops_rom.io.checkpoint import NO_CHECKPOINT, Checkpoint
from pylops_rom.modelling.rays import Mesh
from pylops_rom.survey import Picks, VelocityModel
from pylops_rom.survey.interpolation import interpolation_matrix
from pylops_rom.survey.refractor import Refractor
from pylops_rom.survey.stations import StationTable

_RAY_ERROR = 0.005  # The error of the ray tracing, as a fraction of the traveltime.
_MOVED = 6.0  # Times the scatter, by which an apex must lead the picks beside its shot.
# The share of the picks that may be faster than any rock, and of the rays' length that may lie at that limit.
_FEW, _MUCH = 0.1, 0.3
_GAP = 0.25  # Of the depth. A cell with a ray this near is no hole.
_POOR_FIT = 4.0  # Times the picks' uncertainty. Good real lines reach two.
_HARMLESS = 0.03  # Of the usual time. Such errors change the velocity by about as much.
_FAR_OFF = 15.0  # Deviations, at which a pick has 2 % of its weight.
_WITHIN_ONE = 0.68  # The share of normal errors that lie within one deviation.
_ILLUMINATED = 0.02  # The part of a column's ray length that lies below its trusted depth.


@dataclass(frozen=True, eq=False, kw_only=True)
class Tomogram(VelocityModel):
    """A :class:`VelocityModel` from :func:`tomography`, with its picks, statics, ray coverage and uncertainty.

    Attributes
    ----------
    picks
        The first breaks that were fitted, each with an uncertainty.
    predicted
        The traveltime of each pick in this model, in seconds and without statics.
    shot_statics, receiver_statics
        The residual static of each shot and each receiver in seconds, in order of increasing position. A positive
        static delays the station's times.
    coverage
        The ray coverage in metres of ray per square metre, ``(nx, nz)``.
    trusted_depth
        For each ``x``, the depth ``z`` in metres that the rays reach.
    spread
        One standard deviation of the smooth velocity in m/s, from the picks' errors and the gaps between the rays.
    findings
        Notes and warnings as :class:`Finding` values, such as mistimed shots and any reason to doubt the model.
    is_blocky
        True if the model has sharp refractors, and False if it is smooth.
    rival
        The model of the other kind, smooth or blocky, if it explains the picks about as well. Otherwise None.
    refractors
        Each :class:`Refractor` of the blocky model, from the top down. The blocky model may be this one or its rival.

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
    is_blocky: bool = False
    rival: VelocityModel | None = field(default=None, repr=False)
    refractors: tuple[Refractor, ...] = field(default=(), repr=False)

    @property
    def statics(self) -> Array:
        """The sum of the shot static and the receiver static for each pick, in seconds."""
        return self.shot_statics[self.picks.shot] + self.receiver_statics[self.picks.receiver]

    @property
    def stations(self) -> StationTable:
        """A table of the shots and receivers with their residual delays. A shot's delay includes its trigger error."""
        picks = self.picks
        trigger = np.bincount(picks.shot, picks.delay) / np.bincount(picks.shot)
        delays = np.append(self.shot_statics + trigger - np.median(trigger), self.receiver_statics)
        return replace(StationTable.of(picks), delay=delays)

    @property
    def residual(self) -> Array:
        """Picked minus predicted times in seconds, after statics."""
        return self.picks.time - self.predicted - self.statics


def tomography(picks: Picks, *, layers: int | None = None, bounds: tuple[float, float] | None = None) -> Tomogram:
    """Invert first-break picks for a velocity model and residual statics.

    The tomography needs no starting model, and accepts any layout. Outliers are given little weight, and the smoothing
    is chosen to maximise the likelihood of the picks. A smooth model competes with a blocky one of a few layers.

    Parameters
    ----------
    picks
        The first breaks, from :func:`pick` or :func:`read_picks`.
    layers
        1 asks for the smooth model, and 2 to 4 for a blocky one with that many layers. By default the blocky one is
        returned if it explains the picks better.
    bounds
        The least and the greatest velocity in m/s. By default they are 30 m/s and the velocity of the fastest rock at
        each depth.

    Returns
    -------
    Tomogram
        The velocity in m/s, with the statics, the predicted times and the ray coverage.

    Raises
    ------
    InputError
        If there are too few picks, or if they imply a velocity that no material has.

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
    check_layers(layers)
    if bounds is not None:
        check_bounds(bounds)
    return tomogram_of(picks, NO_CHECKPOINT, Guide(bounds=bounds, layers=layers))


def tomogram_of(picks: Picks, checkpoint: Checkpoint, guide: Guide = NO_GUIDE, record: str = "tomography") -> Tomogram:
    """:func:`tomography` under a ``guide``, saved after each step."""
    picks, late, findings = _sound(picks)
    if not (guide.floor or guide.water_depth) and (floor := floor_under(picks)):
        guide, findings = replace(guide, floor=floor), [*findings, found("floor_of_sensors")]
    # Stated errors weight the picks against each other, and count in the error bar. Their overall level is not used in
    # the fit, since too high a level would smooth away real structure.
    stated = float(np.median(picks.uncertainty))
    shown = max(min(scatter_of(picks), 2 * stated), _RAY_ERROR * float(np.median(picks.time)))
    noise = stated / shown if guide.is_result else 1.0
    timely = picks.with_times(picks.time - late[picks.shot], uncertainty=picks.uncertainty / noise)
    (solver, fit), rival, blocky = compete(timely, guide, checkpoint, record)

    mesh, draws = solver.mesh, solver.draws(fit, noise)
    z = np.arange(0, mesh.depth[-1], float(f"{np.diff(mesh.depth).min():.2g}"))  # SEG-Y holds whole millimetres.
    slowness, down = solver.slowness(fit, z), interpolation_matrix(mesh.depth, z).T
    model = VelocityModel(1 / slowness, mesh.x, z, picks.line).draped(picks.topography)
    lengths, ground = mesh.ray_lengths(fit.lengths), mesh.below_datum(mesh.x, np.zeros(1))
    trusted = illuminated_by_rays(mesh, lengths, guide.water(mesh.x), picks.spacing)
    findings += doubts_of_fit(picks, solver.residual(fit))
    if (impossible := _impossible(picks, guide, solver.at_a_bound(fit))) is not None:
        findings, trusted = [*findings, impossible], np.zeros(mesh.x.size)
    other, refractors = None, tuple[Refractor, ...]()
    if rival is not None:
        other = VelocityModel(1 / rival.solver.slowness(rival.fit, z), mesh.x, z, picks.line).draped(picks.topography)
    if blocky is not None:
        own = draws if blocky.solver is solver else blocky.solver.draws(blocky.fit, noise)
        refractors = refractors_of(blocky.solver, blocky.fit, own)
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
        trusted_depth=np.minimum(ground + trusted, model.z[-1]),
        spread=model.velocity * _draped(solver.deviation(fit, draws) @ down, mesh.x, z, picks),
        findings=named_by(
            picks.line, [*findings, *[found("blocky", count=len(refractors) + 1)] * (solver.layers is not None)]
        ),
        is_blocky=solver.layers is not None,
        refractors=refractors,
        rival=other,
    )


def _sound(given: Picks) -> tuple[Picks, Array, list[Finding]]:
    """The picks that can be used, how late each of their shots is, and what was found on the way."""
    picks = usable_picks(given)
    findings = [found("at_source", count=len(given) - len(picks))] * (len(picks) < len(given))
    moved, misplaced = misplaced_shots(picks, _MOVED * scatter_of(picks))
    picks = usable_picks(picks.select(~np.isin(picks.source_x, moved))) if moved else picks
    late = trigger_errors(picks, float(np.median(picks.uncertainty)))
    return picks, late, [*findings, *misplaced, *mistimed(picks, late)]


def timely_picks(given: Picks) -> tuple[Picks, list[Finding]]:
    """The usable picks with their shots' trigger errors removed, and the findings made on the way."""
    picks, late, findings = _sound(given)
    return picks.with_times(picks.time - late[picks.shot], uncertainty=picks.uncertainty), findings


def _impossible(picks: Picks, guide: Guide, at_the_limit: float) -> Finding | None:
    """A finding if much of the line would have to be faster than any rock. Given bounds have their own check."""
    fastest = guide.limits(picks.distance / 4)[1]
    if guide.bounds or (np.mean(picks.distance > fastest * picks.time) < _FEW and at_the_limit < _MUCH):
        return None
    return found("impossible", velocity=float(np.quantile(picks.distance / picks.time, 0.9)))


def _draped(values: Array, x: Array, z: Array, picks: Picks) -> Array:
    return VelocityModel(values, x, z).draped(picks.topography).velocity


def illuminated_by_rays(mesh: Mesh, lengths: Array, water: Array, spacing: float) -> Array:
    """The illuminated depth of each column: down to the deepest rays, or to the first hole in the coverage.

    The gaps between neighbouring rays do not count as holes.
    """
    below = np.cumsum(lengths[:, ::-1], axis=1)[:, ::-1]
    illuminated = (below > _ILLUMINATED * below[:, :1]) & (below > step_of(mesh.x) / 2)
    reached = np.array(
        [
            maximum_filter1d(row, 2 * int(max(spacing, _GAP * depth) / step_of(mesh.x)) + 1) > 0
            for row, depth in zip(maximum_filter1d(lengths, 3).T, mesh.depth, strict=True)
        ]
    ).T
    whole = np.logical_and.accumulate(reached | (mesh.depth <= water[:, None]), axis=1)
    return median_filter(np.where(illuminated & whole, mesh.depth, 0).max(axis=1), 5, mode="nearest")


def doubts_of_fit(picks: Picks, residual: Array) -> list[Finding]:
    """Findings against a tomogram, from each pick's ``residual`` and the layout: a poor fit, outliers or one shot."""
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
