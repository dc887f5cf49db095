"""The reduced model's start for data that lack the lowest frequencies."""

from pylops_rom.findings import Finding
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.reduced.fit import fitted_medium
from pylops_rom.inversion.reduced.media import UnderAnArray, UnderTheSea
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.survey import VelocityModel


class RomFit:
    """The start that minimises :class:`RomObjective` by Gauss-Newton iterations, and needs no first breaks.

    Call it with a :class:`ConditionedSurvey`, or give it to :func:`invert` among the ``starts``. It needs the acoustic
    waveforms of an array or a marine line, and it tolerates a low cut. On a marine line its model is only one more
    competing start, and may be far off until :func:`invert` has updated it.

    Notes
    -----
    The unknown is a smooth log velocity in vertical traveltime, which starts as a gradient. The traces are deconvolved
    in their lowest usable band, and interpolated to a collocated array. The current model supplies the source-receiver
    pairs that were not recorded. The time window grows in four stages while the smoothing is relaxed, and a fifth stage
    widens the band. The stored wavefields of the array give the Jacobian, so no adjoint wave solve is needed.

    References
    ----------
    Borcea, L., Garnier, J., Mamonov, A. V. and Zimmerling, J. (2023). Waveform inversion with a data driven estimate of
    the internal wave. SIAM Journal on Imaging Sciences, 16, 280-312. arXiv:2208.11051.

    Examples
    --------
    The velocity rises from 1500 m/s by 1.5 m/s in each metre below 100 m, and the source has a 3 Hz low cut:

    >>> import numpy as np
    >>> import pylops_rom as rom
    >>> z = np.arange(0, 701, 20.0)
    >>> truth = rom.VelocityModel([1500 + 1.5 * np.maximum(z - 100, 0)], x=[0.0], z=z)
    >>> gathers = rom.simulate(truth, rom.Geometry(90.0 * np.arange(16)), "airgun:3,8", np.arange(0, 1.4, 0.016))
    >>> model = rom.RomFit()(rom.condition(gathers, wavelet="airgun:3,8"))
    >>> bool(abs(model.sample([675.0], [300.0]).item() - 1800) < 60)
    True
    """

    name = "reduced model's fit"

    def __call__(self, survey: ConditionedSurvey) -> VelocityModel | Finding:
        """Return the fitted model, or a :class:`Finding` that says why the waveforms cannot be used."""
        with single_threaded_blas():
            if survey.marine is not None:
                at_sea = UnderTheSea(survey.marine)
                return at_sea.earth(fitted_medium(at_sea, survey.marine.work.executor)).model
            if isinstance(waveforms := survey.waveforms, Finding):
                return waveforms
            medium = fitted_medium(UnderAnArray(waveforms, survey.predictor), survey.executor)
        return waveforms.space.for_user(medium, survey.line).draped(survey.topography)
