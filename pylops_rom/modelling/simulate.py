"""Shot gathers and snapshots for a velocity model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_rom.arrays import Array, even_axis, finite, positive
from pylops_rom.errors import InputError
from pylops_rom.findings import found, warn_of
from pylops_rom.io.tables.wavelets import to_wavelet
from pylops_rom.modelling.across import Sources
from pylops_rom.modelling.cells import cells_of
from pylops_rom.modelling.clock import BAND_LEVEL, ONSET_LEVEL
from pylops_rom.modelling.closed_form import NEAR_FIELD_CELLS, constant_medium_traces
from pylops_rom.modelling.fields import Probe, sweep_with_fields
from pylops_rom.modelling.parallel import Executor, Progress
from pylops_rom.modelling.plan import DEFAULT_SPACE_ORDER, Plan, make_plan
from pylops_rom.modelling.sensors import sinc_matrix
from pylops_rom.modelling.stencil import check_spacing
from pylops_rom.modelling.sweep import require_survey_memory
from pylops_rom.survey import Gathers, Geometry, Physics, Surface, VelocityModel, Wavelet
from pylops_rom.survey.physics import PLAIN, checked_physics

# An interval of a model that spans more than this many of the solver's cells is cut into at most this many pieces.
_DISTANT, _MOST_PIECES = 10.0, 64


def plan_for(
    model: VelocityModel,
    geometry: Geometry,
    wavelet: Wavelet,
    last_time: float,
    *,
    highest_frequency: float | None = None,
    **options: Any,
) -> Plan:
    """The plan that models ``wavelet`` correctly up to ``last_time``. ``options`` go to :func:`make_plan`."""
    onset = wavelet.span(ONSET_LEVEL)[0]
    if onset >= last_time:
        raise InputError(
            f"the wavelet begins at {onset:.4g} s, but the record ends at {last_time:.4g} s; "
            "give the wavelet's times in seconds, on the time axis of the data"
        )
    if highest_frequency is None:
        highest_frequency = wavelet.band(BAND_LEVEL)[1]
    highest_frequency = positive("highest_frequency", highest_frequency)
    return make_plan(
        model,
        geometry,
        duration=last_time - onset,
        highest_frequency=highest_frequency,
        frequency=wavelet.peak_frequency,
        **options,
    )


def simulate(
    model: VelocityModel,
    geometry: Geometry,
    wavelet: Wavelet | str,
    time: ArrayLike,
    *,
    surface: Surface = "rigid",
    physics: Physics | None = None,
    spacing: float | None = None,
    space_order: int = DEFAULT_SPACE_ORDER,
    dtype: Any = np.float32,
    closed_form: bool = True,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Gathers:
    r"""Model shot gathers with the 2D acoustic wave equation, in a half-space with no sides or bottom.

    By default the equation is :math:`u_{tt} / v^2 - \Delta u = s(t)\,\delta(x - x_s)`.

    Parameters
    ----------
    model
        The velocity. Beyond the grid, the values at its edges continue unchanged. A model with topography is flattened
        first. A model with ``epsilon`` and ``delta`` is acoustic VTI, which needs ε ≥ δ, and the field is then the
        vertical stress.
    geometry
        Sources and receivers, anywhere on or below the surface.
    wavelet
        The source term s(t): a :class:`Wavelet`, or text for :func:`parse_wavelet`.
    time
        Evenly spaced times to record, in seconds, at any interval. The solver picks its own step.
    surface
        The top boundary at z = 0: ``"rigid"``, ``"free"`` (pressure-release) or ``"absorbing"``.
    physics
        Density, attenuation and the kind of source. The default is constant density, no attenuation and line sources.
        With a density :math:`\rho` relative to that of water, the equation is
        :math:`u_{tt} / (\rho v^2) - \nabla \cdot (\nabla u / \rho) = s(t)\,\delta(x - x_s)`. A point source takes one
        simulation for each wavenumber across the line, which means tens or hundreds per shot. Under a free surface, the
        gathers carry the sea floor if there is water all along the line.
    spacing
        The cell size in metres. By default it follows from the wavelet and the lowest velocity.
    space_order
        Width of the stencil, an even number from 4 to 16.
    dtype
        ``numpy.float32`` or ``numpy.float64``.
    closed_form
        Whether to use the exact solution, instead of a simulation, if the velocity is constant and isotropic and the
        physics is the default.
    executor
        A ``concurrent.futures`` executor or a Dask ``Client`` to run the shots on; by default all cores.
    progress
        A function that is called with a label, the number of shots done and their total. For a point source it counts
        wavenumbers instead.

    Returns
    -------
    Gathers
        The field at the receivers, ``(ns, nr, nt)``; zero where a trace is not live.

    Notes
    -----
    In 2D the field is infinite at the source. A trace recorded there holds a multiple of the wavelet that
    depends on the cell size.

    References
    ----------
    Louboutin, M., Lange, M., Luporini, F., Kukreja, N., Witte, P. A., Herrmann, F. J., Velesko, P. and Gorman, G. J.
    (2019). Devito (v3.1.0): an embedded domain-specific language for finite differences and geophysical exploration.
    Geoscientific Model Development, 12, 1165–1187.

    Hicks, G. J. (2002). Arbitrary source and receiver positioning in finite-difference schemes using Kaiser windowed
    sinc functions. Geophysics, 67, 156–166.

    Koene, E. F. M. et al. (2018). Eliminating time dispersion from seismic wave modeling. Geophysical Journal
    International, 213, 169–180.

    Examples
    --------
    The wave takes 0.2 s longer to reach the farther receiver.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> geometry, time = rom.Geometry([0.0], [300.0, 600.0]), np.arange(0, 0.8, 0.004)
    >>> gathers = rom.simulate(rom.read_model(1500.0), geometry, "ricker:10@0.15", time)
    >>> np.diff(time[gathers.data[0].argmax(axis=1)]).round(2).tolist()
    [0.2]
    """
    times, wavelet, ground, model = even_axis("time", time), to_wavelet(wavelet), model.topography, model.flattened()
    if ground is not None and ground.relief:
        warn_of(
            [
                found(
                    "flattened",
                    relief=ground.relief,
                    wavelengths=ground.relief * wavelet.peak_frequency / model.velocity[:, 0].mean(),
                )
            ]
        )
    options = {"surface": surface, "spacing": spacing, "space_order": space_order, "dtype": dtype}
    plan = plan_for(model, geometry, wavelet, times[-1], physics=checked_physics(physics), **options)
    check_spacing(plan.spacing, model.velocity.min(), plan.clock.highest_frequency)
    require_survey_memory(plan, times.size)
    if closed_form and plan.physics == PLAIN and not model.thomsen and np.ptp(model.velocity) == 0:
        nearest = NEAR_FIELD_CELLS * plan.spacing
        data = constant_medium_traces(model.velocity[0, 0], geometry, wavelet, times, surface, nearest)
    else:
        stride = plan.clock.stride_for(3.5 * plan.clock.highest_frequency)
        time_filter = plan.clock.filter(wavelet, times, stride=stride)
        data = Sources(
            plan, _subdivided(model, plan.spacing), time_filter, executor=executor, progress=progress
        ).traces(stride)
    floor = physics.under(model).sea_floor if physics is not None and surface == "free" else None
    floor = floor if floor is not None and floor.depth.all() else None
    return Gathers.on(
        geometry, data.astype(dtype, copy=False), times, line=model.line, topography=ground, sea_floor=floor
    )


def _subdivided(model: VelocityModel, spacing: float) -> VelocityModel:
    """The model with more nodes wherever its own are far apart.

    The solver interpolates 1/v², while the model's velocity is linear, and between distant nodes the two differ.
    """

    def axis(nodes: Array, changes: Any) -> Array:
        cells = np.diff(nodes) / spacing
        pieces = np.where(changes & (cells > _DISTANT), np.minimum(np.ceil(4 * cells), _MOST_PIECES), 1).astype(int)
        return np.interp(np.arange(pieces.sum() + 1), np.append(0, np.cumsum(pieces)), nodes)

    x, z = (
        axis(model.x, np.diff(model.velocity, axis=0).any(axis=1)),
        axis(model.z, np.diff(model.velocity).any(axis=0)),
    )
    return model if (x.size, z.size) == model.velocity.shape else model.resampled(x, z)


def simulate_snapshots(
    model: VelocityModel,
    geometry: Geometry,
    wavelet: Wavelet | str,
    time: ArrayLike,
    *,
    fold: bool = False,
    surface: Surface = "rigid",
    spacing: float | None = None,
    space_order: int = DEFAULT_SPACE_ORDER,
    dtype: Any = np.float32,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Array:
    """Model the wavefield of every shot at chosen times, on the model's grid.

    Parameters
    ----------
    model, geometry, wavelet, surface, spacing, space_order, dtype, executor, progress
        As for :func:`simulate`, except that a model with topography is refused. Pass ``model.flattened()`` instead.
    time
        The times of the snapshots in seconds, in any order.
    fold
        Whether to return :math:`u(t) + u(-t)`, which are the snapshots that the reduced model projects on.

    Returns
    -------
    numpy.ndarray
        The field, ``(times, ns, nx, nz)``.

    Examples
    --------
    The crest is about 300 m down 0.2 s after the peak of the wavelet.

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> z = np.arange(0, 501, 20.0)
    >>> model = rom.VelocityModel(np.full((1, z.size), 1500.0), [0.0], z)
    >>> field = rom.simulate_snapshots(model, rom.Geometry([0.0]), "ricker:10@0.15", [0.35])
    >>> float(z[field[0, 0, 0].argmax()].round(-2))
    300.0
    """
    times, wavelet = np.atleast_1d(finite("time", time)), to_wavelet(wavelet)
    options = {"surface": surface, "spacing": spacing, "space_order": space_order, "dtype": dtype}
    region = (model.x[0], model.x[-1], max(model.z[-1], 0.0))
    plan = plan_for(model, geometry, wavelet, np.abs(times).max() if fold else times.max(), region=region, **options)
    check_spacing(plan.spacing, model.velocity.min(), plan.clock.highest_frequency)
    stride = plan.clock.stride
    weights = plan.clock.filter(wavelet, times, stride=stride)
    if fold:
        weights += plan.clock.filter(wavelet, -times, stride=stride)
    along, columns = sinc_matrix((model.x - plan.x[0]) / plan.spacing, plan.x.size, 0)
    down, rows = sinc_matrix((model.z - plan.z[0]) / plan.spacing, plan.z.size, plan.mirror)
    probe, no_traces = Probe(weights, stride, rows, columns), np.zeros((0, plan.clock.count))
    _, fields = sweep_with_fields(
        plan, cells_of(plan, _subdivided(model, plan.spacing)), no_traces, probe, executor=executor, progress=progress
    )
    along, down = along.astype(dtype), down.astype(dtype)
    snapshots = np.empty((times.size, geometry.source_x.size, *model.velocity.shape), dtype)
    for snapshot, field in zip(snapshots, fields, strict=True):
        snapshot[...] = along @ field.transpose(0, 2, 1) @ down.T
    return snapshots
