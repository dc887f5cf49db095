"""What the headers say was done to the samples: gains, lags, mutes and sweeps."""

import numpy as np

from pylops_rom.io.formats.traces import TraceTable
from pylops_rom.io.reading import Notes, option

_RECOVERIES = {2: "a correction for spherical divergence", 3: "automatic gain control", 4: "a gain"}
_NO = 1  # As in 'correlated: no'.


def report_flags(table: TraceTable, notes: Notes) -> None:
    """Note what the headers of shot gathers say of gains, lags, mutes and sweeps."""
    headers, raw = table.headers, "waveform inversion needs raw traces"
    for method in sorted({file.recovery for file in table.files} & _RECOVERIES.keys()):
        notes.add(
            f"The header (byte 3253) says that {_RECOVERIES[method]} was applied; {raw}.", doubt=True, kind="header"
        )
    if any(file.unrecovered_gain for file in table.files):
        notes.add(
            "The header (byte 3251) says that the recorder's binary gain has not been removed from the samples; "
            f"{raw}.",
            doubt=True,
        )
    if np.ptp(gain := headers["gain"]):
        notes.add(
            f"The instrument gain (byte 121) varies from {gain.min()} to {gain.max()} dB, and was not corrected; "
            "if the samples still contain this gain, remove it first.",
            doubt=True,
        )
    for name, byte, meaning in ("lag_a", 105, "the time break"), ("lag_b", 107, "the shot"):
        if (lag := table.milliseconds(name)).any():
            span = f"{lag.min():g}" + f" to {lag.max():g}" * bool(np.ptp(lag))
            notes.add(
                f"The lag time of {meaning} (byte {byte}) is {span} ms, and was not applied. Only the recording delay "
                f"(byte 109) sets the time axis; if the delay does not include the lag, give {option('start_time')}.",
                doubt=bool(np.ptp(lag) or not headers["delay"].any()),
            )
    if (mute := table.milliseconds("mute_end")).max(initial=0) > 0:
        notes.add(f"The headers (byte 113) say that the traces are muted, to as late as {mute.max():g} ms.")
    if ((headers["correlated"] == _NO) & (headers["sweep_length"] > 0)).any():
        notes.add(
            "The headers (bytes 125 and 131) say that these are uncorrelated vibroseis records; correlate them with "
            "the sweep first.",
            doubt=True,
            kind="header",
        )
