"""Layer stripping beside the paper's route, and beside the machine's matrix-product rate.

The data are those of a constant half-space, with sensors 1.2 v tau apart and tau = 1.5 sigma. The paper's
route is the library's own: LAPACK's divide-and-conquer eigensolver, then the block recursion on one copy
of each node. All contenders get the same BLAS threads, and the best of several runs counts.
"""

import argparse
import timeit
import tracemalloc
from functools import partial

import numpy as np
from scipy.linalg import blas
from scipy.special import j0
from threadpoolctl import threadpool_limits

from pylops_rom.rom import choose_shift, string_coefficients


def half_space(sensors, order):
    """Blocks in units of sigma, by the midpoint rule over frequency."""
    frequency = (np.arange(8000) + 0.5) * 9 / 8000
    times, offsets = 1.5 * np.arange(2 * order), 1.2 * 1.5 * np.arange(sensors)
    spectrum = frequency * np.exp(-(frequency**2) / 2)
    table = (np.cos(np.outer(times, frequency)) * spectrum) @ j0(np.outer(frequency, offsets))
    return table[:, np.abs(np.subtract.outer(np.arange(sensors), np.arange(sensors)))] / table[0, 0]


def best_time(work, repeat):
    return min(timeit.repeat(work, number=1, repeat=repeat))


def compare_routes(sensors, order):
    blocks = half_space(sensors, order)
    print(f"m = {sensors}, n = {order}")
    print(f"  {'route':10} {'seconds':>8} {'speed-up':>9} {'difference':>11}")
    reference = np.array(string_coefficients(blocks, 1.5, method="spectral"))
    seconds = {}
    for method, repeat in (("spectral", 2), ("cholesky", 3), ("stripping", 20)):
        work = partial(string_coefficients, blocks, 1.5, method=method)
        seconds[method] = best_time(work, repeat)
        difference = (np.abs(work() - reference).max(axis=(2, 3)) / np.abs(reference).max(axis=(2, 3))).max()
        speed_up = seconds["spectral"] / seconds[method]
        print(f"  {method:10} {seconds[method]:8.3f} {speed_up:9.1f} {difference:11.1e}")
    noisy = blocks + 0.01 * np.random.default_rng(0).standard_normal(blocks.shape)
    for name, data in (("definite", blocks), ("noisy", noisy)):
        print(f"  choose_shift on {name} data: {best_time(partial(choose_shift, data), 2):.3f} s")


def compare_rates(sensors, order):
    matrix = np.asfortranarray(np.random.default_rng(0).standard_normal((2048, 2048)))
    peak = 2 * len(matrix) ** 3 / best_time(partial(blas.dgemm, 1.0, matrix, matrix), 5)
    blocks = half_space(sensors, order)
    seconds = best_time(partial(string_coefficients, blocks, 1.5), 2)
    # Only the products of the recursion count as work: n (2n - 1) of them, of 2 m³ operations each.
    rate = order * (2 * order - 1) * 2 * sensors**3 / seconds
    tracemalloc.start()
    string_coefficients(blocks, 1.5)
    memory = tracemalloc.get_traced_memory()[1] + blocks.nbytes
    tracemalloc.stop()
    print(f"m = {sensors}, n = {order}")
    print(f"  matrix product {peak / 1e9:6.1f} Gflop/s")
    print(f"  stripping      {rate / 1e9:6.1f} Gflop/s ({rate / peak:.0%}) in {seconds:.2f} s")
    print(f"  arrays at their peak, input included: {memory / 1e9:.2f} GB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1, help="BLAS threads (default: 1)")
    parser.add_argument("--small", action="store_true", help="tiny sizes, to check that the script runs")
    arguments = parser.parse_args()
    with threadpool_limits(arguments.threads):
        compare_routes(*((12, 10) if arguments.small else (74, 40)))
        compare_rates(*((32, 20) if arguments.small else (256, 100)))
