"""``pylops-rom demo``."""

from pathlib import Path
from typing import Annotated

import numpy as np

import pylops_rom as rom
from pylops_rom.cli import options, summary, terminal
from pylops_rom.cli.parsing import flag
from pylops_rom.cli.running import check_paths, draw
from pylops_rom.progress import stage

_LENGTH, _DEPTH, _CELL = 2400.0, 800.0, 5.0
_SENSORS, _SIGMA, _SOLVER_CELL = 49, 0.023, 12.5


def faulted_model() -> "rom.VelocityModel":
    """Layers under a flat cover, arched into an anticline, cut by a normal fault, with a slow lens in the crest."""
    x, z = np.arange(0, _LENGTH + 1, _CELL), np.arange(0, _DEPTH + 1, _CELL)
    along, down = np.meshgrid(x, z, indexing="ij")
    cover = 110.0
    arch = 130 * np.exp(-(((along - 900) / 430) ** 2)) * np.clip((down - cover) / 250, 0, 1)
    throw = 85 * (along > 1400 + 0.55 * down)
    level = down + arch - throw
    tops, velocities = [230, 350, 470, 590, 720], np.array([1700.0, 1950.0, 2250.0, 2050.0, 2550.0, 2900.0])
    velocity = velocities[np.searchsorted(tops, level)]
    velocity[(level > 470) & (level <= 590) & (down < 410)] = 1800
    velocity[down < cover] = 1500
    return rom.VelocityModel(velocity, x, z)


def demo(
    folder: Annotated[
        Path, flag("FOLDER", "The folder to write; rom-demo by default.", options.OUTPUT, "--output", "-o")
    ] = Path("rom-demo"),
    quiet: options.Quiet = False,
) -> None:
    """Run a synthetic example. It simulates a survey, writes it as SEG-Y, inverts that file and draws the result."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise rom.OutputError(
            f"{folder}: cannot be made a folder: {error.strerror}; choose another path with -o"
        ) from None
    true_path, shots, output, figure = (
        folder / name for name in ("truth.sgy", "shots.sgy", "velocity.sgy", "demo.png")
    )
    for path in true_path, shots, output:
        check_paths([], path, figure)
    say = (lambda _: None) if quiet else terminal.say

    truth, geometry = faulted_model(), rom.Geometry(np.linspace(0, _LENGTH, _SENSORS))
    say(f"Modelling {_SENSORS} shots over a faulted anticline")
    with stage("modelling"):
        wavelet, time = rom.gaussian_wavelet(_SIGMA), 0.004 * np.arange(-40, 276)
        gathers = rom.simulate(truth, geometry, wavelet, time, spacing=_SOLVER_CELL)
    rom.write_model(true_path, truth, description=["The true model of the demo"])
    rom.write_gathers(shots, gathers, description=["The survey of the demo"])

    say(f"Inverting {shots}, with no wavelet, no velocity and no starting model")
    with stage("inverting"):
        gathers = rom.read_gathers(shots)
        direct = rom.invert(gathers, iterations=0)
        refined = rom.invert(gathers, progress=terminal.under_way)
    rows = list(summary.inverted(refined, options.Survey(), options.Sea()))
    rom.write_model(output, refined, description=summary.paragraphs("Inverted by the demo", rows, refined.warnings))

    models = {"Direct image": direct, "Refined model": refined}
    draw(figure, lambda: rom.plot_comparison(truth, models), output)
    if not quiet:
        errors = [(name, f"{100 * _error(model, truth):.1f} % error") for name, model in models.items()]
        terminal.table([*rows, *errors, ("Model", f"{output}: {summary.grid(refined)}"), ("Figure", str(figure))])


def _error(model: "rom.VelocityModel", truth: "rom.VelocityModel") -> float:
    return float(np.linalg.norm(model.sample(truth.x, truth.z) - truth.velocity) / np.linalg.norm(truth.velocity))
