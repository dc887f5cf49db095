import errno
import os
import stat
import subprocess
import sys

import pytest

from pylops_rom.errors import InputError, OutputError
from pylops_rom.io import atomic_output, check_output


def fail_while_writing(path, error):
    with atomic_output(path) as temporary:
        temporary.write_text("half")
        raise error


def test_target_appears_only_at_the_end(path):
    with atomic_output(path) as temporary:
        temporary.write_text("new")
        assert (temporary.parent, temporary.suffix, path.exists()) == (path.parent, path.suffix, False)
    assert [file.read_text() for file in path.parent.iterdir()] == ["new"]


@pytest.mark.parametrize(
    ("error", "raised"),
    [
        (KeyboardInterrupt(), KeyboardInterrupt),
        (ValueError(), ValueError),
        (OSError(errno.ENOSPC, "full"), OutputError),
    ],
)
def test_failure_leaves_the_old_file_and_no_litter(path, error, raised):
    path.write_text("old")
    with pytest.raises(raised):
        fail_while_writing(path, error)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_block_that_writes_nothing_replaces_nothing(path):
    path.write_text("old")
    with pytest.raises(OutputError, match="nothing reached"), atomic_output(path):
        pass
    assert path.read_text() == "old"


@pytest.mark.skipif(os.name != "posix", reason="needs a file size limit")
@pytest.mark.parametrize("name", ["model.sgy", "model.npz"])
def test_write_that_the_system_cuts_short_is_an_output_error(tmp_path, name):
    script = """
import resource, sys, numpy as np
from pylops_rom.io import write_model
from pylops_rom.survey import VelocityModel
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000))
write_model(sys.argv[1], VelocityModel(np.ones((50, 50)), range(50), range(50)))
"""
    (tmp_path / name).write_text("old")
    run = subprocess.run([sys.executable, "-c", script, tmp_path / name], capture_output=True, text=True)
    assert run.stderr.splitlines()[-1].startswith("pylops_rom.errors.OutputError")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions and links")
def test_permissions_are_normal_then_kept_and_links_are_followed(path, tmp_path):
    (tmp_path / "plain").touch()
    (tmp_path / "link").symlink_to(path)
    with atomic_output(path) as temporary:
        temporary.write_text("first")
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode
    path.chmod(0o640)
    with atomic_output(tmp_path / "link") as temporary:
        temporary.write_text("second")
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()) == (0o640, "second")


def test_check_leaves_nothing_behind(path):
    assert check_output(str(path), [".SGY"]) == path
    assert not list(path.parent.iterdir())


def test_unknown_suffix_is_refused(path):
    with pytest.raises(InputError, match=r"\.png or \.pdf"):
        check_output(path, (".png", ".pdf"))


@pytest.mark.parametrize(
    ("name", "cause"), [("absent/a.sgy", "no folder"), (".", "it is a folder"), ("x" * 300, "too long")]
)
def test_unwritable_path_is_refused(tmp_path, name, cause):
    with pytest.raises(OutputError, match=cause):
        check_output(tmp_path / name)
