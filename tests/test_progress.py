"""Loops tell a watcher what they do, and nobody else."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from pylops_rom.progress import counted, stage, watching


class Log(list):
    def began(self, one):
        self.append(f"{one.label} of {one.total}")

    def advanced(self, one):
        self.append(f"{one.label} {one.done}")

    def ended(self, one):
        self.append(f"/{one.label}")


def test_stages_nest_and_a_piece_counts_when_its_work_is_over():
    with watching(log := Log()):
        for _ in counted("ab", "tiles"):
            with stage("shots", 5) as shots:
                shots.advance(5)
    inner = ["shots of 5", "shots 5", "/shots"]
    assert log == ["tiles of 2", *inner, "tiles 1", *inner, "tiles 2", "/tiles"]


def test_a_stage_ends_when_its_loop_is_left_or_fails():
    with watching(log := Log()):
        for _ in counted(iter("ab"), "left"):
            break
        with pytest.raises(ZeroDivisionError), stage("failed"):
            raise ZeroDivisionError
    assert log == ["left of None", "/left", "failed of None", "/failed"]


def test_work_outside_the_block_or_in_another_thread_is_not_seen(capsys):
    with watching(log := Log()), ThreadPoolExecutor(1) as thread:
        assert thread.submit(lambda: list(counted("ab", "shots"))).result() == ["a", "b"]
    assert list(counted("ab", "shots")) == ["a", "b"]
    assert (log, *capsys.readouterr()) == ([], "", "")
