"""A sum's rounding follows the number of BLAS threads, so our work must see one wherever it runs."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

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
