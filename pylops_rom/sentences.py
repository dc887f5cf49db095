"""The message for each kind of :class:`Finding`: a format string, or a function of the finding's numbers and line."""

from collections.abc import Callable, Mapping, Sequence
from math import floor, isnan, log10
from typing import Any

from pylops_rom.survey.line import MapLine

_MOST_NAMED = 5
#: A check cannot tell two background errors apart if they differ by less than this fraction.
ALIKE = 0.01


def _at(line: MapLine, positions: Sequence[float], form: str = ".8g") -> str:
    named = line.name(positions[:_MOST_NAMED], form)
    return f"at {named}" + f" and {len(positions) - _MOST_NAMED} more" * (len(positions) > _MOST_NAMED)


def _unexplained(misfit: float, scattered: float, noise: float, surface: str, water: bool, **_: Any) -> str:
    return (
        f"the acoustic model explains {100 * max(1 - misfit**2, 0):.0f} % of the data's energy, and only "
        f"{100 * max(1 - (misfit / scattered) ** 2, 0):.0f} % of the energy outside the direct wave (the misfit is "
        f"{misfit:.2f}, and the noise level {noise:.2f}), so do not trust it; likely causes are surface or shear "
        "waves, 3D spreading, a gain applied in processing, a wrong wavelet, or a surface that is not "
        f"{surface} (surface, --surface)"
    ) + "; also check that water_depth= (--water-depth) does not reach below the sea floor" * water


def verdict_words(
    doubtful: bool,
    frequency: float,
    depth: float,
    stretches: Sequence[tuple[float, float]],
    background_error: float,
    within_half_cycle: float,
    line: MapLine,
) -> str:
    """Return the sentence that states a :class:`Verdict`."""
    evidence = f"the background is uncertain by {100 * background_error:.1f} %"
    if not isnan(within_half_cycle):
        evidence += f", and {int(100 * within_half_cycle)} % of the traces are within half a cycle"
    if not stretches:
        return f"{'doubtful, and not' if doubtful else 'not checked, so not known to be'} fit to start FWI: {evidence}"
    along = ", ".join(_stretch(line, *ends) for ends in stretches[:_MOST_NAMED])
    along += f" and {len(stretches) - _MOST_NAMED} more parts of the line" * (len(stretches) > _MOST_NAMED)
    band = "" if isnan(frequency) else f" from {frequency:.3g} Hz or below"
    lead = "doubtful in part; fit to start FWI only" if doubtful else "fit to start FWI"
    return f"{lead}{band}, down to {float(f'{depth:.3g}'):g} m, along {along}: {evidence}"


def comparison_words(checks: Mapping[str, Any]) -> str:
    """Return a sentence that names the best model. ``checks`` maps each model's name to its check on the same line."""
    best = next(iter(checks))
    for name, check in checks.items():
        best = name if check.is_better_than(checks[best]) else best
    errors = {name: f"{100 * check.verdict.background_error:.1f} %" for name, check in checks.items()}
    others = " and ".join(f"{error} for {name}" for name, error in errors.items() if name != best)
    lead = f"{best} is the {'better' if len(checks) == 2 else 'best'} model"
    rival = min(check.verdict.background_error for name, check in checks.items() if name != best)
    if all(check.verdict.doubtful != (name == best) for name, check in checks.items()):
        lead += ", since it alone is not doubtful"
    elif rival - checks[best].verdict.background_error < ALIKE:
        lead += ", judged by its fit to the data, since the backgrounds are about equally good"
    return f"{lead}: its background is uncertain by {errors[best]}, against {others}."


def _stretch(line: MapLine, first: float, last: float) -> str:
    digits = max(0, 2 - floor(log10(last - first or 1)))
    return line.name_range(first, last, f"z.{digits}f")


def _thinned_at_sea(gathers: int, channels: int, interval: float, end: float, **_: Any) -> str:
    steps = [f"one gather in {gathers} was read"] * (gathers > 1)
    steps += [f"each group of {channels} channels was filtered into one trace"] * (channels > 1)
    steps.append(f"the record was used to a time of {end:.3g} s, sampled every {1e3 * interval:.3g} ms")
    return (
        "The frequency band needs fewer data than were recorded, so "
        f"{', '.join(steps[:-1])}{' and ' * (len(steps) > 1)}{steps[-1]}."
    )


def _doubtful(verdict: object, causes: Sequence[str], **_: Any) -> str:
    unknown = (
        "the data do not constrain the background velocity, or the inversion did not converge; a starting model may "
        "help (initial, --initial)"
    )
    return f"the model is {verdict}. Why: {'. Also, '.join(causes) or unknown}"


#: Reasons to doubt a result. :func:`invert` issues only "doubtful", which lists the others as its causes.
WARNINGS: dict[str, str | Callable[..., str]] = {
    "doubtful": _doubtful,
    # The direct wave.
    "other_velocity": "the direct wave moves at about {measured:.4g} m/s, not at the {given:.4g} m/s that was given; "
    "check the surface velocity and the units of the positions",
    "poor_direct_wave": "the first arrivals near the shots are not a 2D acoustic wave in a uniform top layer: the best "
    "such wave, at {velocity:.4g} m/s, leaves {percent:.0f} % of their energy unexplained, so the wavelet and the "
    "gains may be wrong",
    "other_wavelet": "the given wavelet matches the direct wave poorly (the correlation is {likeness:.2f}; the given "
    "wavelet peaks at {given:.3g} Hz, and the data's wavelet at {measured:.3g} Hz); check the wavelet and the kind of "
    "surface, or leave the wavelet out so that it is estimated",
    "moved_wavelet": lambda delay, **_: (
        f"the direct wave shows that the source fired {abs(delay):.4g} s {'later' if delay > 0 else 'earlier'} than "
        "the given wavelet says, so the wavelet was moved to that time; a wavelet's times are in seconds, on the "
        "data's time axis"
    ),
    "odd_velocity": "the direct wave moves at {velocity:.3g} m/s, which is impossible in any material; check the units "
    "of the times and of the positions, which must be seconds and metres",
    # The survey.
    "normalised": "the true amplitudes are lost: every trace has been scaled to the same {measure} amplitude, so the "
    "data can be used only by the stages that ignore the scale of each trace",
    "muted": "the direct wave seems to have been muted, since the near traces are zero until their reflections arrive; "
    "the wavelet and the surface velocity are measured from the direct wave, so give the records from before the mute",
    "gain_control": "the true amplitudes are lost: the traces do not decay with time, as happens after automatic gain "
    "control, so only their times and phases can be used",
    "low_frequencies": lambda lowest, needed, duration=None, offset=None, **_: (
        f"there is too little low-frequency signal: the signal is above the noise only from {lowest:.3g} Hz, but a "
        + (f"{duration:.3g} s record" if offset is None else f"{offset:.4g} m spread")
        + f" needs signal down to {needed:.3g} Hz to constrain the background velocity; give a starting model "
        "(initial, --initial)"
    ),
    "sponge": "the absorbing surface gives an echo like that of a damping layer about {thickness:.3g} m thick; the "
    "echo was removed and frequencies below {frequency:.3g} Hz were not used, so the background velocity comes from "
    "moveout, velocities were kept at or above {slowest:.4g} m/s, and the ends of the line are unreliable",
    "rough_top": "the top changes along the line, or the stations have statics: a uniform near surface leaves "
    "{percent:.1f} % of the first arrivals' energy unexplained, so the background velocity comes from moveout, and may "
    "have false vertical stripes below the reflectors",
    "aliased": "the array is spatially aliased: receivers are {interval:.3g} m apart, more than half of the "
    "{wavelength:.4g} m wavelength at {frequency:.3g} Hz; dips and shallow detail will be wrong",
    "one_shot": "the shots are sparse: there is only one, on a line {length:.5g} m long, so the model is extrapolated "
    "away from that shot",
    "sparse_shots": "the shots are sparse: there are {count}, or one in every {apart:.4g} m, and the wavelength is "
    "{wavelength:.4g} m, so the model is interpolated between the shots",
    "bunched_shots": "the shots are bunched within {spread:.4g} m, on a line {length:.5g} m long; each point is "
    "illuminated from one side only, so dip and velocity cannot be told apart",
    "short_record": "the record is too short: only {duration:.3g} s after the shot can be used, which resolves "
    "{layers} layers, down to about {depth:.4g} m; use a longer record, on a line at least as long as the distance "
    "that a wave travels during the record",
    "deep_sensors": "the sources or receivers lie up to {depth:.3g} m deep, which is {wavelengths:.2g} times the "
    "wavelength, but the method assumes that they are near the surface, in a uniform top layer; if these depths are "
    "wrong, give the right ones (--source-depth, --receiver-depth)",
    "noisy": "noise, or traces that break reciprocity, make up {percent:.0f} % of the data's energy",
    "flattened": "the ground's elevation varies by {relief:.4g} m, which is {wavelengths:.2g} times the wavelength, "
    "but the waves were modelled as if it were level; deep structure below a hill or a valley is therefore bent to "
    "follow the ground",
    # Marine lines.
    "floor_replaced": "the headers put the sea floor at {stated:.4g} m on average, but the near traces show it at "
    "{seen:.4g} m (an RMS difference of {off:.3g} m), so the depth from the traces was used; check the headers' unit, "
    "or give the sea floor's depth (sea_floor, --sea-floor)",
    "floor_doubted": "the given sea floor is at {stated:.4g} m on average, but the near traces show it at {seen:.4g} m "
    "(an RMS difference of {off:.3g} m); check the given depth, or leave it out so that it is estimated",
    "not_a_sea": "the near traces do not match a model of water over rock with a free surface (the correlation is "
    "{correlation:.2f}); likely causes are wrong depths or positions, a wrong wavelet or kind of source, or processing "
    "that removed the ghosts, the multiples or the direct wave",
    "short_spread": "the offsets reach only {offset:.4g} m, over {depth:.4g} m of water and with a wavelength of about "
    "{wavelength:.4g} m; so short a spread does not constrain the background velocity",
    "record_in_water": "the record is too short: it ends {duration:.3g} s after the shot, and the reflection from the "
    "sea floor alone takes {echo:.3g} s",
    "sea_unexplained": "the model does not explain the data, so do not trust it: its traces have a correlation of only "
    "{correlation:.2f} with the data, although the noise would allow {possible:.2f}; likely causes are cycle skipping "
    "under strong structure, shear waves, processing that changed the waveforms, or wrong positions; a starting model "
    "may help (initial, --initial)",
    "sea_not_acoustic": "the model's traces have a correlation of {correlation:.2f} with the data, although the noise "
    "would allow {possible:.2f}; the usual cause is strong shear waves, which can make the model 10 % too slow under a "
    "fast bed; check the deep part of the model against other evidence",
    "backprojection_at_sea": "backprojection does not model density, attenuation or a point source, so on this marine "
    "line the sea floor's multiples stay in the image; use the default method, which predicts and removes them",
    # The operators.
    "unsuited": lambda name, causes, **_: (
        f"these data do not suit {name}, so do not trust the result; invert can handle more kinds of survey. Why: "
        f"{'. Also, '.join(causes)}"
    ),
    "band_limited": "the signal is above the noise only from {lowest:.3g} Hz upwards, so these blocks are those of a "
    "band-limited pulse; their reduced model contains the reflectors, but its string coefficients do not give the "
    "background velocity",
    "inexact_blocks": "no medium gives exactly these blocks, so RomMisfit is least away from the true model (its "
    "minimum is biased); the causes are noise, missing traces, or a source without the lowest frequencies; "
    "RomObjective has no such bias, because it processes observed and predicted traces alike",
    # The model.
    "unexplained": _unexplained,
    "no_better": "no iteration fitted the data better than the starting model (misfit {misfit:.2f}), so the start is "
    "returned unchanged",
    "water_too_deep": "the near traces show an echo from about {seen:.4g} m deep, which is within the {given:.4g} m of "
    "water that you gave; give a smaller water depth, or leave it out (water_depth, --water-depth)",
    "at_bounds": "{percent:.0f} % of the model is at the default velocity bounds of {low:.4g} and {high:.4g} m/s; if "
    "such velocities are real, give wider bounds (bounds, --bounds)",
    "subarrays_left_out": lambda count, total, first, last, reason, line, **_: (
        f"{count} of {total} sub-arrays were left out; in the first of them, from "
        f"{line.name_range(first, last, '.7g')}, {reason}"
    ),
    "waveforms_failed": "the model rests on first breaks alone, so it is smooth and cannot show slow layers under "
    "faster ones; the waveforms could not be used, because {reason}",
    "unchecked": "the starting model is returned unchecked, because {reason}, and there are no first breaks to check "
    "it against",
    "impossible": "the first breaks imply velocities of up to {velocity:.5g} m/s, which is too fast for rock, so the "
    "positions or the times are wrong; check their units; if the times are reduced, give the reduction velocity "
    "(reduction_velocity, --reduction-velocity); if the material is not rock, give its velocity bounds (bounds, "
    "--bounds)",
    "shadow": "the first breaks are delayed by {ms:.2g} ms beyond an offset of {offset:.0f} m, as in the shadow zone "
    "of a low-velocity layer; the model may be too fast below about {depth:.0f} m, so tie it to an uphole or a well",
    "picks_misfit": "the model misses the first breaks by {ms:.3g} ms RMS, which is {ratio:.1f} times their "
    "uncertainty; look at the picks (pylops-rom pick --report), and check the positions and elevations",
    "contradicted": "the first breaks contradict the model: it has an RMS time residual of {ms:.3g} ms, and their own "
    "tomography only {best:.3g} ms; relax or leave out any bounds, depth or water depth that you gave, and if you gave "
    "your own starts, add FirstBreakTomography to them",
    "well_contradicts": lambda name, x, mean, rms, line, **_: (
        f"the well {name} at {line.name(x, '.7g')} contradicts the data, so it was left out: the model differs from "
        f"the well by {mean:+.1f} % on average and {rms:.1f} % RMS, and would fit the data worse if it matched the "
        "well; check the well's position, datum and units"
    ),
    "well_missed": lambda name, x, mean, rms, line, **_: (
        f"the model was tied to the well {name} at {line.name(x, '.7g')}, but still differs from it by {mean:+.1f} % "
        f"on average and {rms:.1f} % RMS; check the well and any velocity bounds, or allow more iterations"
    ),
    "steers_nothing": "{what} {number} meets no cell of the model's rock, so it had no effect; check its depths",
    "well_outside": "the well {name} does not reach into the model, so it was not used; check the well's datum and "
    "units",
    "early_breaks": "at zero offset the first breaks lead back to {ms:.3g} ms before the shots, so either they come "
    "from an earlier blow or time zero is wrong; look at the picks, and give the time of the first sample (start_time, "
    "--start-time) or your own picks (picks, --picks)",
    "few_picks": "only {count:,} of {total:,} live traces have a first break that could be picked; look at the picks "
    "(pylops-rom pick --report)",
    "image_of_ground_roll": "{reason}; an acoustic image of such traces is slow to compute, and shows no reflectors "
    "that can be trusted",
    # A check.
    "departs": lambda first, last, top, bottom, excess, line, **_: (
        f"the model is about {100 * abs(excess):.0f} % too {'fast' if excess > 0 else 'slow'} along "
        f"{_stretch(line, first, last)}, from {float(f'{top:.2g}'):g} to {float(f'{bottom:.2g}'):g} m deep"
    ),
    "well_differs": lambda name, x, mean, rms, line, **_: (
        f"the model differs from the well {name} at {line.name(x, '.7g')} by {mean:+.1f} % on average and {rms:.1f} % "
        "RMS; check the well's position, datum and units, or tie a model to it (invert --well)"
    ),
    # Waveform inversion.
    "start_far_off": "the initial model has {top:.4g} m/s at the sources and receivers, but the direct wave moves at "
    "{velocity:.4g} m/s; with so large a difference, waveform inversion may skip cycles",
    "not_improved": "waveform inversion did not improve the fit (the misfit was {before:.3g} before and {after:.3g} "
    "after), so the start is returned unchanged; try more iterations, lower frequencies or a better starting model",
    "first_breaks_worse": "waveform inversion raised the RMS residual of the first breaks from {before:.3g} to "
    "{after:.3g} ms, so the start is returned unchanged; an acoustic model does not describe these early arrivals well "
    "enough",
    "start_skips": "the initial model misses {percent:.0f} % of the first breaks by more than half a period, so "
    "waveform inversion may skip cycles; start from the model that invert gives",
    "poor_fit": "the model explains only {explained:.0%} of the data's energy, so the data are noisy or not acoustic, "
    "or cycles were skipped; check the wavelet, or start from the model that invert gives",
}

#: What was done to the data, and why a stage was skipped.
NOTES: dict[str, str | Callable[..., str]] = {
    "clipped": "Left out {count} clipped traces.",
    "misfired": lambda stations, positions, line, **_: (
        f"Left out {len(positions)} of the {stations}, whose direct wave is missing or mistimed: "
        f"{_at(line, positions)}."
    ),
    "shot_gains": "Balanced the gains of the shots, which differed by a factor of up to {factor:.3g}.",
    "reversed_shots": "Reversed the polarity of {count} of the shots.",
    "receiver_gains": "Corrected the gain or polarity of {count} of the receivers.",
    "reversed": lambda stations, positions, line: (
        f"The first breaks of {len(positions)} of the {stations} have reversed polarity: {_at(line, positions)}."
    ),
    "mistimed": lambda positions, shifts, line: (
        f"Corrected the trigger time of {len(positions)} of the shots, by up to "
        f"{1e3 * max(map(abs, shifts)):.3g} ms: {_at(line, positions)}."
    ),
    "misplaced": lambda positions, seen, line: (
        f"Left out {len(positions)} of the shots, which are stated to be {_at(line, positions)} but whose arrivals "
        f"begin {_at(line, seen, '.6g')}. Correct their positions so that these shots can be used."
    ),
    "rumble": "For picking, removed noise that is slower than the first arrivals.",
    "mended": "The tomogram was corrected by fitting the waveforms of the early arrivals. This lowered the unexplained "
    "part of their stacked energy from {before:.0f} % to {after:.0f} %, although the corrected model fits the picks "
    "less closely.",
    "slow_layer": "A low-velocity layer lies about {depth:.0f} m deep, and is {percent:.0f} % slower than the ground "
    "above it.",
    "blocky": "The model has {count} layers with sharp boundaries.",
    "hum": "For picking, removed {hertz:g} Hz hum from {count:,} of the traces.",
    "unpickable": lambda positions, line: (
        f"Left out {len(positions)} of the shots, whose first breaks are missing or come before the record starts: "
        f"{_at(line, positions)}."
    ),
    "delay": lambda ms, **_: (
        f"The wavelet starts {abs(ms):.3g} ms {'after' if ms > 0 else 'before'} the record's time zero, and all first "
        "breaks are timed from the wavelet's start. If you know the time of the first sample, give it (start_time, "
        "--start-time)."
    ),
    "slow_top": "At zero offset the first breaks lead back to {ms:.3g} ms after the shots. This delay was put down to "
    "slow ground near the surface. If it is a pre-trigger instead, give the time of the first sample (start_time, "
    "--start-time).",
    "crosstalk": "For picking, took out of {count} of the shots a pulse that all their traces show at the trigger.",
    "at_source": "Left out {count} of the picks, which are at zero offset or are no later than the shot.",
    "outliers": lambda count, ms, source_x, receiver_x, line, **_: (
        f"Gave almost no weight to {count} of the picks, which the model misses by far. The worst is off by {ms:.3g} "
        f"ms, and is from the shot at {line.name(source_x)} to the receiver at {line.name(receiver_x)}."
    ),
    "first_breaks_alone": "The model rests on first breaks alone, since {reason}.",
    "early_arrivals": "Only the early arrivals were fitted, with each trace scaled separately, since {reason}.",
    "part_of_change": "Only {percent:.0f} % of the change to the model was kept, since more would contradict the first "
    "breaks.",
    "declined": "The stage '{stage}' was skipped, because {reason}.",
    "outdone": "The model from '{winner}' fitted the {data} better than the model from '{stage}'.",
    "not_simulated": "This first image has not been checked against the data, and its deep part can be 20 % too slow.",
    "update_rejected": "The update '{stage}' was tried and not kept, since none of its models fitted the data better. "
    "To weigh what you know against the data, give that knowledge as a term of the objective (terms=).",
    "steps_undone": "The steps did not improve the fit, so they were undone.",
    "initial_refined": "The initial model was the start, and was changed by {percent:.1f} % (RMS).",
    "initial_replaced": "The initial model was tried and not kept, since the start '{winner}' fitted the data clearly "
    "better.",
    "measured_instead": "The given {names} had no effect, since the fit of the early arrivals uses its own wavelet and "
    "near surface.",
    "options_unused": "The model was not fitted to the waveforms, so it owes nothing to the given {names}.",
    "reserve": "The reduced model left much of the data unexplained, so the inversion fell back on the method for "
    "marine lines, which fits the waveforms with density.",
    "reciprocal": "Modelled the {count} receivers as sources, by reciprocity.",
    "thinned_on_land": "The line is sampled more densely than the model needs, so only {percent:.0f} % of its traces "
    "were used.",
    "thinned_at_sea": _thinned_at_sea,
    "odd_traces": "After comparing each trace with its neighbours, reversed the polarity of {reversed} of the traces "
    "and left out {lost}.",
    "reversed_gathers": lambda positions, line: (
        f"Reversed the polarity of {len(positions)} of the gathers: {_at(line, positions)}."
    ),
    "odd_gathers": lambda positions, line: (
        f"Left out {len(positions)} of the gathers, which are mistimed or unlike their neighbours: "
        f"{_at(line, positions)}."
    ),
    "odd_fit": lambda positions, line, **_: (
        f"The model fits {len(positions)} of the shots clearly worse than their neighbours: {_at(line, positions)}. "
        "Check the timing and the positions of these shots."
    ),
    "not_migrated": "The line was not migrated, since {reason}. The model was checked against the first breaks.",
    "trend_kept": "The starting model's trend of velocity with depth was kept, since it fits the first breaks better "
    "than the trend from the waveforms does.",
    "held_out": "The step with frequencies up to {frequency:.3g} Hz was undone, since it did not improve the fit of "
    "the shots that were held out to test it.",
    "flooded": lambda first, last, line, **_: (
        f"Flooded the fast body from {line.name_range(first, last, '.7g')} with the velocity of salt, and picked the "
        "base of the salt."
    ),
    "flood_refused": lambda first, last, line, **_: (
        f"Tried flooding the fast body from {line.name_range(first, last, '.7g')} with the velocity of salt, but that "
        "did not fit the data better."
    ),
    "eta_found": "The traces require anisotropy, with an eta of about {eta:.2f} at depth. The model holds the vertical "
    "velocity. For an isotropic program, make a separate isotropic model (anisotropy=False, --isotropic).",
    "eta_unseen": "These traces are not sensitive to anisotropy, so the error bar allows for some. A well would show "
    "whether there is any.",
    "eta_refused": "An anisotropic model was tried, but did not fit the traces better.",
    "delta_given": "The given delta of {delta:g} was used for the rock.",
    "delta_of_wells": "The wells give a delta of about {delta:.2f} at depth.",
    "delta_assumed": "The traces cannot determine delta, so it was assumed to be {ratio:g} ± {doubt:g} times eta. The "
    "error bar includes that uncertainty. A well would give the true depths (wells, --well).",
    "floor_picked": "Picked the sea floor on the near traces, since the headers do not give its depth.",
    "source_delayed": "The near traces show that the source's pulse begins at {onset:.3g} s, not at time zero.",
    "floor_of_sensors": "Assumed that the deep sources or receivers lie on the sea floor, since the headers do not "
    "give its depth.",
    # These are clauses, which other messages quote as their reason.
    "ground_roll": "ground roll outweighs the first arrivals, which reach only {percent:.0f} % of the near traces' "
    "peak amplitude",
    "no_background": "the signal can be used only from {lowest:.3g} Hz upwards, but the string coefficients of a "
    "{duration:.3g} s record need signal down to {needed:.2g} Hz to give the background velocity; RomFit and "
    "RomObjective can work with a low cut",
    "not_marine": "the line is not marine",
    "no_refractions": "no refraction arrives before the waves that travel through the water",
    "no_moveout": "no midpoint has enough traces for a velocity analysis",
    "no_gathers": "there are no gathers",
    "refused": "{cause}",
    "not_acoustic": "an acoustic direct wave leaves {percent:.0f} % of the first arrivals' energy unexplained",
    "waveforms_unexplained": "no acoustic model was found that explains the waveforms (the misfit is {misfit:.2f})",
    "relief": "the ground's elevation varies by {relief:.4g} m",
    "not_updated": "no iteration on the waveforms followed the tomography",
}
