"""Programs written against earlier releases keep working."""

import importlib
import inspect
from functools import reduce
from pathlib import Path

import pytest
import typer

from pylops_rom.cli.app import app

LINES = [line.split() for line in Path(__file__).with_name("interface.txt").read_text().splitlines()[1:]]
NAMES = {words[0]: words[1:] for words in LINES if words[0] != "pylops-rom"}
COMMANDS = {words[1]: words[2:] for words in LINES if words[0] == "pylops-rom"}


@pytest.mark.parametrize("name", NAMES)
def test_a_released_name_takes_its_released_arguments(name):
    module, attributes = name.split(":")
    found = reduce(getattr, attributes.split("."), importlib.import_module(module))
    if not NAMES[name]:
        return
    now = {key: value for key, value in inspect.signature(found).parameters.items() if key != "self"}
    positional, _, keywords = (part.split() for part in " ".join(NAMES[name]).partition("*"))
    by_position = [key for key, value in now.items() if value.kind != value.KEYWORD_ONLY]
    assert by_position[: len(positional)] == [word.rstrip("=") for word in positional]
    assert {word.rstrip("=") for word in keywords} <= set(now)
    gathering = (inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL)
    required = {key for key, value in now.items() if value.default is value.empty and value.kind not in gathering}
    assert required <= set(NAMES[name])


@pytest.mark.parametrize("command", COMMANDS)
def test_a_released_command_takes_its_released_flags(command):
    options = typer.main.get_command(app).commands[command].params
    assert set(COMMANDS[command]) <= {flag for option in options for flag in option.opts}
