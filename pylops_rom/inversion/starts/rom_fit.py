"""The reduced model's start for data that lack the lowest frequencies."""

from pylops_rom.findings import Finding
from pylops_rom.inversion.conditioned import ConditionedSurvey
from pylops_rom.inversion.reduced.fit import fitted_medium
from pylops_rom.inversion.reduced.media import UnderAnArray, UnderTheSea
from pylops_rom.modelling.parallel import single_threaded_blas
from pylops_rom.survey import VelocityModel


class RomFit:
    """The start that fits the misfit of :class:`RomObjective` by Gauss-Newton, with no first breaks.

    Call it with a :class:`ConditionedSurvey`, or give it to :func:`invert` among the ``starts``. It needs acoustic
    waveforms, of an array or a marine line, and bears a low cut. At sea its model is only a rival start, and may be
    far off until :func:`invert` has updated it.

    Notes
    -----
    The unknown is a smooth log velocity in vertical traveltime, which begins as a gradient. The traces are
    deconvolved in the lowest band that they hold, and carried to a collocated array; the model in hand supplies the
    pairs that were not recorded. The record is lengthened in four stages while the smoothing is relaxed, and a fifth
    widens the band. The array's stored wavefields give the Jacobian, so there is no adjoint wave solve.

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
        """The model, or why the waveforms give none."""
        with single_threaded_blas():
            if survey.marine is not None:
                at_sea = UnderTheSea(survey.marine)
                return at_sea.earth(fitted_medium(at_sea, survey.marine.work.executor)).model
            if isinstance(waveforms := survey.waveforms, Finding):
                return waveforms
            medium = fitted_medium(UnderAnArray(waveforms, survey.predictor), survey.executor)
        return waveforms.space.for_user(medium, survey.line).draped(survey.topography)
