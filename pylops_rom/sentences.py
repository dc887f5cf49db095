"""The words for each kind of :class:`Finding`: a format string, or a function of its numbers and its line."""

from collections.abc import Callable, Mapping, Sequence
from math import floor, isnan, log10
from typing import Any

from pylops_rom.survey.line import MapLine

_MOST_NAMED = 5
#: Errors of two backgrounds that differ by less are within the error of a check.
ALIKE = 0.01


def _at(line: MapLine, positions: Sequence[float], form: str = ".8g") -> str:
    named = line.name(positions[:_MOST_NAMED], form)
    return f"at {named}" + f" and {len(positions) - _MOST_NAMED} more" * (len(positions) > _MOST_NAMED)


def _unexplained(misfit: float, scattered: float, noise: float, surface: str, water: bool, **_: Any) -> str:
    return (
        f"the acoustic model explains {100 * max(1 - misfit**2, 0):.0f} % of the data's energy, and only "
        f"{100 * max(1 - (misfit / scattered) ** 2, 0):.0f} % of what is not direct wave (misfit {misfit:.2f}, noise "
        f"{noise:.2f}), so do not trust it; likely causes are surface or shear waves, 3D spreading, a gain applied in "
        f"processing, a wrong wavelet, or a top that is not {surface} (surface, --surface)"
    ) + "; water_depth= (--water-depth) must not reach below the sea floor" * water


def verdict_words(
    doubtful: bool,
    frequency: float,
    depth: float,
    stretches: Sequence[tuple[float, float]],
    background_error: float,
    within_half_cycle: float,
    line: MapLine,
) -> str:
    """The sentence of a :class:`Verdict`."""
    evidence = f"the background is uncertain by {100 * background_error:.1f} %"
    if not isnan(within_half_cycle):
        evidence += f", and {int(100 * within_half_cycle)} % of the traces are within half a cycle"
    if not stretches:
        return f"{'doubtful, and not' if doubtful else 'not checked, so not known to be'} fit to start FWI: {evidence}"
    along = ", ".join(_stretch(line, *ends) for ends in stretches[:_MOST_NAMED])
    along += f" and {len(stretches) - _MOST_NAMED} more stretches" * (len(stretches) > _MOST_NAMED)
    band = "" if isnan(frequency) else f" from {frequency:.3g} Hz or below"
    lead = "doubtful in part; fit to start FWI only" if doubtful else "fit to start FWI"
    return f"{lead}{band}, down to {float(f'{depth:.3g}'):g} m, along {along}: {evidence}"


def comparison_words(checks: Mapping[str, Any]) -> str:
    """Which of several checks of one line, by their models' names, is the best."""
    best = next(iter(checks))
    for name, check in checks.items():
        best = name if check.is_better_than(checks[best]) else best
    errors = {name: f"{100 * check.verdict.background_error:.1f} %" for name, check in checks.items()}
    others = " and ".join(f"{error} for {name}" for name, error in errors.items() if name != best)
    lead = f"{best} is the {'better' if len(checks) == 2 else 'best'} model"
    rival = min(check.verdict.background_error for name, check in checks.items() if name != best)
    if rival - checks[best].verdict.background_error < ALIKE:
        lead += ", by its fit to the data, since the backgrounds are about as good"
    return f"{lead}: its background is uncertain by {errors[best]}, against {others}."


def _stretch(line: MapLine, first: float, last: float) -> str:
    digits = max(0, 2 - floor(log10(last - first or 1)))
    return line.name_range(first, last, f"z.{digits}f")


def _thinned_at_sea(gathers: int, channels: int, interval: float, end: float, **_: Any) -> str:
    steps = [f"one gather in {gathers} was read"] * (gathers > 1)
    steps += [f"every {channels} channels were filtered into one"] * (channels > 1)
    steps.append(f"the record was used to {end:.3g} s at {1e3 * interval:.3g} ms")
    return f"The band needs less than was recorded: {', '.join(steps[:-1])}{' and ' * (len(steps) > 1)}{steps[-1]}."


def _doubtful(verdict: object, causes: Sequence[str], **_: Any) -> str:
    unknown = "the data leave it open, or the stages did not settle; a background model may help (initial, --initial)"
    return f"the model is {verdict}. Why: {'. Also, '.join(causes) or unknown}"


#: Reasons to doubt a result. :func:`invert` weighs them, and issues only the first.
WARNINGS: dict[str, str | Callable[..., str]] = {
    "doubtful": _doubtful,
    # The direct wave.
    "other_velocity": "the direct wave moves at about {measured:.4g} m/s, not at the {given:.4g} m/s that was given; "
    "check the surface velocity and the units of the positions",
    "poor_direct_wave": "the first arrivals near the shots are not a 2D acoustic wave in a uniform top layer: one at "
    "{velocity:.4g} m/s leaves {percent:.0f} % of their energy, so the wavelet and the gains are in doubt",
    "other_wavelet": "the given wavelet matches the direct wave poorly (correlation {likeness:.2f}; it peaks at "
    "{given:.3g} Hz, the data's at {measured:.3g} Hz); check it and the kind of surface, or leave it out to have it "
    "estimated",
    "moved_wavelet": lambda delay, **_: (
        f"the direct wave puts the source {abs(delay):.4g} s {'later' if delay > 0 else 'earlier'} than the given "
        "wavelet does, so the wavelet was moved there; its times are seconds on the data's axis"
    ),
    "odd_velocity": "the direct wave moves at {velocity:.3g} m/s, as no material's does; check the units of the times "
    "and of the positions, which must be seconds and metres",
    # The survey.
    "normalised": "the amplitudes are lost: every trace has been scaled to the same {measure}, so only stages that "
    "take each trace at its own scale can use them",
    "muted": "the direct wave seems to have been muted: the near traces are zero until their reflections; it gives "
    "the wavelet and the velocity at the top, so give the records from before the mute",
    "gain_control": "the amplitudes are lost: the traces are level in time, as after automatic gain control, so only "
    "their times and phases can be used",
    "low_frequencies": lambda lowest, needed, duration=None, offset=None, **_: (
        f"too little low-frequency signal: it stands above the noise only from {lowest:.3g} Hz, and a "
        + (f"{duration:.3g} s record" if offset is None else f"{offset:.4g} m spread")
        + f" needs {needed:.3g} Hz to fix the background velocity; give a background model (initial, --initial)"
    ),
    "sponge": "the absorbing top echoes like a damping layer about {thickness:.3g} m thick; the echo was taken out and "
    "frequencies below {frequency:.3g} Hz left unused, so the background rests on moveout, no velocity is below "
    "{slowest:.4g} m/s, and the line's ends are unreliable",
    "rough_top": "the top changes along the line, or the stations' times do: a uniform top layer leaves "
    "{percent:.1f} % of the first arrivals' energy, so the background rests on moveout and may have false columns "
    "below the reflectors",
    "aliased": "the array is spatially aliased: receivers are {interval:.3g} m apart, more than half of the "
    "{wavelength:.4g} m wavelength at {frequency:.3g} Hz; dips and shallow detail will be wrong",
    "one_shot": "the shots are sparse: there is only one, on a line {length:.5g} m long; the model away from it is "
    "extrapolated",
    "sparse_shots": "the shots are sparse: {count} of them, one to every {apart:.4g} m, against a wavelength of "
    "{wavelength:.4g} m; the model between them is interpolated",
    "bunched_shots": "the shots are bunched within {spread:.4g} m of a line {length:.5g} m long; each point is seen "
    "from one side only, so dip and velocity cannot be told apart",
    "short_record": "the record is too short: the {duration:.3g} s that can be used after the source resolve only "
    "{layers} layers, down to about {depth:.4g} m; that takes a longer record, and a line at least as long as the "
    "wave travels in it",
    "deep_sensors": "sensors lie up to {depth:.3g} m deep, {wavelengths:.2g} of a wavelength; the method takes them "
    "to be near the surface, in a uniform top layer; if the depths are wrong, give them (--source-depth, "
    "--receiver-depth)",
    "noisy": "noise, or traces that break reciprocity, make up {percent:.0f} % of the data's energy",
    "flattened": "the ground has {relief:.4g} m of relief, {wavelengths:.2g} of a wavelength, and the waves were "
    "modelled as if it were level; what lies deep below a hill or a valley is bent with it",
    # Marine lines.
    "floor_replaced": "the headers put the sea floor at {stated:.4g} m on average, but the near traces show it at "
    "{seen:.4g} m, {off:.3g} m off (RMS), so theirs was used; check the headers' unit, or give the floor "
    "(sea_floor, --sea-floor)",
    "floor_doubted": "the given sea floor is at {stated:.4g} m on average, but the near traces show it at "
    "{seen:.4g} m, {off:.3g} m off (RMS); check it, or leave it out to have it found",
    "not_a_sea": "the near traces are not those of water over rock under a free surface (correlation "
    "{correlation:.2f}); likely causes are wrong depths or positions, processing that removed the ghosts, the "
    "multiples or the direct wave, or a wrong wavelet or kind of source",
    "short_spread": "the offsets reach only {offset:.4g} m, over {depth:.4g} m of water and with waves about "
    "{wavelength:.4g} m long; so short a spread does not fix the background velocity",
    "record_in_water": "the record is too short: it ends {duration:.3g} s after the source, and the sea floor's own "
    "echo takes {echo:.3g} s",
    "sea_unexplained": "the model's traces correlate with the data only to {correlation:.2f}, where noise would allow "
    "{possible:.2f}, so do not trust it; likely causes are skipped cycles under strong structure, shear waves, "
    "processing that changed the waveforms, or wrong positions; a background model may help (initial, --initial)",
    "sea_not_acoustic": "the model's traces correlate with the data to {correlation:.2f}, where noise would allow "
    "{possible:.2f}; strong shear waves are the usual cause, and then the rock under a fast bed can be a tenth too "
    "slow; check the deep part against other evidence",
    "backprojection_at_sea": "backprojection knows no density, attenuation or point source, so on this marine line "
    "the sea floor's multiples stay in the image; leave out the method to have them predicted",
    # The operators.
    "unsuited": lambda name, causes, **_: (
        f"these data do not suit {name}, so do not trust the result; invert takes more kinds of survey. "
        f"Why: {'. Also, '.join(causes)}"
    ),
    "band_limited": "the signal stands above the noise only from {lowest:.3g} Hz, so these blocks are of a "
    "band-limited pulse; their reduced model holds the reflectors, but its string coefficients give no background",
    "inexact_blocks": "no medium has exactly these blocks, so RomMisfit is least away from the true model; noise, "
    "gaps and a source without the lowest frequencies all cause that; RomObjective treats observed and predicted "
    "traces alike, and has no such bias",
    # The model.
    "unexplained": _unexplained,
    "no_better": "no iteration fitted the data better than the start (misfit {misfit:.2f}), so the start is returned",
    "water_too_deep": "the near traces show an echo from about {seen:.4g} m, within the {given:.4g} m of water that "
    "were given; lower it or leave it out (water_depth, --water-depth)",
    "at_bounds": "{percent:.0f} % of the model sits at the default bounds of {low:.4g} to {high:.4g} m/s; if such "
    "velocities are real, widen them (bounds, --bounds)",
    "subarrays_left_out": lambda count, total, first, last, reason, line, **_: (
        f"{count} of {total} sub-arrays were left out; from {line.name_range(first, last, '.7g')}, {reason}"
    ),
    "waveforms_failed": "the model rests on first breaks alone, so it is smooth and blind to slow layers under "
    "faster ones; the waveforms were of no use: {reason}",
    "unchecked": "the start is returned unchecked, since {reason}, and there are no first breaks to check it on",
    "impossible": "the first breaks cross the line at up to {velocity:.5g} m/s, which asks for more than rocks can "
    "have, so the positions or the times are wrong; check their units, give the velocity of reduced times "
    "(reduction_velocity, --reduction-velocity), or give bounds for another material (bounds, --bounds)",
    "shadow": "the first breaks fall {ms:.2g} ms behind beyond {offset:.0f} m of offset, as in the shadow zone of a "
    "low-velocity layer; below about {depth:.0f} m the model may be too fast, so tie it to an uphole or a well",
    "picks_misfit": "the model leaves the first breaks {ms:.3g} ms off, {ratio:.1f} times their uncertainty; look at "
    "the picks (pylops-rom pick --report), and check the positions and elevations",
    "contradicted": "the model leaves the first breaks {ms:.3g} ms off, and their own tomography only {best:.3g} ms; "
    "widen or leave out any bounds, depth or water depth, and let FirstBreakTomography compete with starts of your own",
    "well_contradicts": lambda name, x, mean, rms, line, **_: (
        f"the well {name} at {line.name(x, '.7g')} contradicts the data, so it was left out: the model differs from "
        f"it by {mean:+.1f} % on average and {rms:.1f} % RMS, and cannot honour it and fit as well; check its "
        "position, its datum and its units"
    ),
    "well_missed": lambda name, x, mean, rms, line, **_: (
        f"the model was tied to the well {name} at {line.name(x, '.7g')}, and still differs from it by {mean:+.1f} % "
        f"on average and {rms:.1f} % RMS; check the well and any bounds, or give more iterations"
    ),
    "steers_nothing": "{what} {number} meets no cell of the model's rock, so it changed nothing; check its depths",
    "well_outside": "the well {name} does not reach into the model, so it was not used; check its datum and its units",
    "early_breaks": "the first breaks lead back to {ms:.3g} ms before the shots, so they may be those of an earlier "
    "blow, or time zero is wrong; look at the picks, and give the time of the first sample (start_time, --start-time) "
    "or picks of your own (picks, --picks)",
    "few_picks": "only {count:,} of {total:,} live traces have a first break that could be picked; look at the picks "
    "(pylops-rom pick --report)",
    "image_of_ground_roll": "{reason}; an acoustic image of such traces is slow to make, and shows no reflectors "
    "that can be believed",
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
    "start_far_off": "the initial model has {top:.4g} m/s at the sensors, but the direct wave moves at "
    "{velocity:.4g} m/s; so far off, waveform inversion may skip cycles",
    "not_improved": "waveform inversion did not improve the fit (misfit {before:.3g} before, {after:.3g} after), so "
    "the start is returned; try more iterations, lower frequencies or a better start",
    "first_breaks_worse": "waveform inversion moved the first breaks from {before:.3g} to {after:.3g} ms off their "
    "picks, so the start is returned; the early arrivals are not acoustic enough",
    "start_skips": "the initial model leaves {percent:.0f} % of the first breaks over half a period off, so waveform "
    "inversion may skip cycles; start from the model that invert gives",
    "poor_fit": "the model explains only {explained:.0%} of the data's energy: the data are noisy or not acoustic, or "
    "cycles were skipped; check the wavelet, or start from the model that invert gives",
}

#: What was done to the data, and why a stage stood aside.
NOTES: dict[str, str | Callable[..., str]] = {
    "clipped": "Left out {count} clipped traces.",
    "misfired": lambda stations, positions, line, **_: (
        f"Left out {len(positions)} of the {stations}, whose direct wave is missing or mistimed: "
        f"{_at(line, positions)}."
    ),
    "shot_gains": "Levelled shot gains that differ by a factor of {factor:.3g}.",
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
        f"begin {_at(line, seen, '.6g')}. Mend their positions to have them used."
    ),
    "rumble": "For picking, took out noise that is slower than the first arrivals.",
    "mended": "The tomogram was then corrected from the waveforms of the early arrivals. It left {before:.0f} % of "
    "their stacked energy unexplained, and the model leaves {after:.0f} %, though its rays fit the picks less closely.",
    "slow_layer": "A low-velocity layer lies about {depth:.0f} m deep, {percent:.0f} % slower than the ground above.",
    "blocky": "The model has {count} layers with sharp boundaries.",
    "hum": "For picking, took {hertz:g} Hz hum out of {count:,} of the traces.",
    "unpickable": lambda positions, line: (
        f"Left out {len(positions)} of the shots, whose first breaks are missing or precede the record: "
        f"{_at(line, positions)}."
    ),
    "delay": lambda ms, **_: (
        f"The wavelet starts {abs(ms):.3g} ms {'after' if ms > 0 else 'before'} the record's time zero, and all first "
        "breaks count from there. If you know the time of the first sample, give it (start_time, --start-time)."
    ),
    "slow_top": "The first breaks lead back to {ms:.3g} ms at the shots, which was put down to slow ground. If that "
    "is a pre-trigger, give the time of the first sample (start_time, --start-time).",
    "crosstalk": "For picking, took out of {count} of the shots a pulse that all their traces show at the trigger.",
    "at_source": "Left out {count} of the picks, which lie at their source or not after the shot.",
    "outliers": lambda count, ms, source_x, receiver_x, line, **_: (
        f"Gave next to no weight to {count} of the picks, which are far off; the worst, by {ms:.3g} ms, is from the "
        f"shot at {line.name(source_x)} to the receiver at {line.name(receiver_x)}."
    ),
    "first_breaks_alone": "The model rests on first breaks alone, since {reason}.",
    "early_arrivals": "Only the early arrivals were fitted, each at its own scale, since {reason}.",
    "part_of_change": "Only {percent:.0f} % of the change was kept, since more would contradict the first breaks.",
    "declined": "The stage '{stage}' stood aside: {reason}.",
    "outdone": "Of two models, '{winner}' fitted the {data} better than '{stage}'.",
    "not_simulated": "This first image has not been checked against the data; its deep part can be a fifth too slow.",
    "update_rejected": "The update '{stage}' was tried and not kept, since no model of it fitted the data better. To "
    "weigh what you know against the data, give it as a term (terms=).",
    "steps_undone": "The steps ended no better than they began, so they were undone.",
    "initial_refined": "The initial model was the start, and was changed by {percent:.1f} % (RMS).",
    "initial_replaced": "The initial model was tried and not kept: the start '{winner}' fitted plainly better.",
    "measured_instead": "The early arrivals have a wavelet and a top of their own, so they owe nothing to the "
    "given {names}.",
    "options_unused": "The model does not rest on waveforms, so it owes nothing to the given {names}.",
    "reserve": "The reduced model left much unexplained, so the inversion went on with density, as at sea.",
    "reciprocal": "Modelled the {count} receivers as sources, by reciprocity.",
    "thinned_on_land": "The line is denser than the model needs, so {percent:.0f} % of its traces were used.",
    "thinned_at_sea": _thinned_at_sea,
    "odd_traces": "Against their neighbours, reversed the polarity of {reversed} of the traces and left out {lost}.",
    "reversed_gathers": lambda positions, line: (
        f"Reversed the polarity of {len(positions)} of the gathers: {_at(line, positions)}."
    ),
    "odd_gathers": lambda positions, line: (
        f"Left out {len(positions)} of the gathers, which are mistimed or unlike their neighbours: "
        f"{_at(line, positions)}."
    ),
    "odd_fit": lambda positions, line, **_: (
        f"The model fits {len(positions)} of the shots plainly worse than their neighbours: {_at(line, positions)}. "
        "Look at their timing and their positions."
    ),
    "trend_kept": "The start's trend with depth was kept, since the first breaks prefer it to that of the waveforms.",
    "held_out": "The step up to {frequency:.3g} Hz was undone, since it did not help the shots that were held out.",
    "flooded": lambda first, last, line, **_: (
        f"Flooded a fast body from {line.name_range(first, last, '.7g')} with salt, and picked its base."
    ),
    "flood_refused": lambda first, last, line, **_: (
        f"Tried salt in the fast body from {line.name_range(first, last, '.7g')}, which did not fit better."
    ),
    "eta_found": "The traces call for anisotropy, with an eta of about {eta:.2f} at depth. The velocity is the "
    "vertical one, and a code that is isotropic needs a model of its own (anisotropy=False, --isotropic).",
    "eta_unseen": "These traces cannot show anisotropy, so the error bar allows for some. A well would show it.",
    "eta_refused": "Anisotropy was tried, and did not fit the traces better.",
    "delta_given": "The rock has the given delta of {delta:g}.",
    "delta_of_wells": "The wells give a delta of about {delta:.2f} at depth.",
    "delta_assumed": "Traces cannot show delta, so it was taken to be {ratio:g} times eta, give or take {doubt:g}, "
    "which is in the error bar. A well would fix the depths (wells, --well).",
    "floor_picked": "Picked the sea floor on the near traces, as the headers do not give it.",
    "source_delayed": "The near traces show that the source's pulse begins at {onset:.3g} s, not at time zero.",
    "floor_of_sensors": "Took the sea floor to lie under the deep sensors, as the headers do not give it.",
    # These complete another sentence.
    "ground_roll": "ground roll outweighs the first arrivals, which are {percent:.0f} % of the near traces' peak",
    "no_background": "the signal can be used only from {lowest:.3g} Hz, and the string coefficients of a "
    "{duration:.3g} s record need {needed:.2g} Hz to give the background; RomFit and RomObjective bear a low cut",
    "not_marine": "the line is not marine",
    "no_refractions": "no refraction overtakes the waves in the water",
    "no_moveout": "no midpoint has enough traces for a velocity analysis",
    "no_gathers": "there are no gathers",
    "refused": "{cause}",
    "not_acoustic": "an acoustic direct wave leaves {percent:.0f} % of the first arrivals' energy",
    "waveforms_unexplained": "no acoustic model that was found explains the waveforms (misfit {misfit:.2f})",
    "relief": "the ground has {relief:.4g} m of relief",
    "not_updated": "no update went on from them",
}
