"""Nodes on the sea floor, whose headers do not give the depth of the water."""

import numpy as np
import pytest
from reference_sea import BEST_1D_ERROR, TIME, error, floor, record

import pylops_rom as rom

pytestmark = pytest.mark.filterwarnings("error::pylops_rom.RomWarning")

SHOTS, NODES = np.arange(100, 3101, 50.0), np.arange(650, 2751, 300.0)


def gathers():
    depths = floor(NODES) - 2
    return rom.Gathers(record((SHOTS, 8.0), (NODES, depths), q=100), TIME, SHOTS, NODES, source_z=8, receiver_z=depths)


def test_nodes_give_what_no_profile_can():
    result = rom.invert(gathers())
    assert error(result) < 0.024 < BEST_1D_ERROR
    assert result.assessment.physics.point_source is False
