"""Refusing a job that cannot fit in memory, before it allocates."""

import os
from contextlib import suppress
from pathlib import Path

from pylops_rom.errors import TooLargeError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """Return the bytes that this process may use: the least of the RAM, the container's limit and ``ulimit -v``."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def require_memory(size: float, what: str, cure: str) -> None:
    """Raise :class:`TooLargeError` if ``size`` bytes exceed 80 % of :func:`memory_limit`."""
    limit = 0.8 * memory_limit()
    if not size <= limit:
        raise TooLargeError(
            f"{what} needs {size / 1e9:.3g} GB of memory, but only {limit / 1e9:.3g} GB is available; {cure}"
        )
