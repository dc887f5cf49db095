"""Every public name is documented: its parameters, what it returns, and an example. The examples run as doctests."""

import inspect
import re

import pytest

import pylops_rom as rom

NAMES = [name for name in rom.__all__ if inspect.isfunction(one := getattr(rom, name)) or inspect.isclass(one)]


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n-+\n|\Z)", text, re.M | re.S)
    return found[1] if found else ""


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_has_an_example_that_can_be_pasted(name):
    assert ">>> import pylops_rom as rom" in section(inspect.cleandoc(getattr(rom, name).__doc__), "Examples")


@pytest.mark.parametrize("name", [name for name in NAMES if inspect.isfunction(getattr(rom, name))])
def test_a_public_function_describes_its_parameters_and_its_result(name):
    signature, text = inspect.signature(getattr(rom, name)), inspect.getdoc(getattr(rom, name))
    described = re.findall(r"\w+", " ".join(re.findall(r"^\S.*", section(text, "Parameters"), re.M)))
    assert set(signature.parameters) <= set(described)
    assert section(text, "Returns") or signature.return_annotation is None
