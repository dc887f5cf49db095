"""A sum's rounding follows the number of BLAS threads, so our work must see one wherever it runs."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

import pylops_rom as rom
from pylops_rom.modelling.parallel import run_each, single_threaded_blas


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def three_threads():
    """Set by a thread that then ends, as if by the environment: a live one could keep others from setting any."""
    with ThreadPoolExecutor(1) as thread:
        limit = thread.submit(threadpool_limits, 3, "blas").result()
    if blas_threads() != {3}:
        pytest.skip("this BLAS has no limit for the whole process")
    yield
    with ThreadPoolExecutor(1) as thread:
        thread.submit(limit.restore_original_limits).result()


def test_a_job_sets_the_limit_where_it_runs():
    with ThreadPoolExecutor(2) as threads:
        for executor in None, threads:
            assert list(run_each(blas_threads, [()] * 4, executor)) == [{1}] * 4
            assert blas_threads() == {3}


def test_the_limit_holds_until_the_last_of_two_threads_leaves():
    first, second = single_threaded_blas(), single_threaded_blas()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert other.submit(blas_threads).result() == {1}
        other.submit(second.__exit__, None, None, None).result()
        assert blas_threads() == {3}
        with threadpool_limits(2):  # The user's own limits still work.
            assert blas_threads() == {2}


@pytest.mark.filterwarnings("ignore:the model is doubtful")
def test_invert_and_fwi_hold_the_limit_between_their_shots_too():
    truth = rom.VelocityModel([[1500.0, 1500.0, 1800.0]], x=[0.0], z=[0.0, 150.0, 160.0])
    wavelet, seen = rom.gaussian_wavelet(0.04, centre=0.2), []
    gathers = rom.simulate(truth, rom.Geometry(80.0 * np.arange(8)), wavelet, np.arange(0, 0.9, 0.016))

    def look(label, *_):
        seen.append((label, *blas_threads()))

    rom.fwi(gathers, rom.invert(gathers, iterations=1, progress=look), iterations=1, progress=look)
    assert ("iterations", 1) in seen
    assert {threads for _, threads in seen} == {1}


def test_an_interrupt_leaves_no_thread_for_the_collector_to_join():
    """It may run under a lock that those threads wait for, and the process would then hang."""

    def interrupt(*_):
        raise KeyboardInterrupt

    model, before = rom.VelocityModel([[1500.0, 1800.0]], [0], [0, 300]), set(threading.enumerate())
    geometry, time = rom.Geometry(40.0 * np.arange(60)), np.arange(0, 0.4, 0.008)
    with pytest.raises(KeyboardInterrupt) as held:
        rom.simulate(model, geometry, "ricker:10@0.15", time, progress=interrupt)
    assert held.traceback
    assert set(threading.enumerate()) <= before
