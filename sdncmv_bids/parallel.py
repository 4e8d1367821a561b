"""Use as many CPUs as allowed, and no more."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_SCHEDULER_LIMITS = ("SLURM_CPUS_PER_TASK", "NSLOTS", "PBS_NUM_PPN", "LSB_DJOB_NUMPROC")
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def allowed_cpus() -> int:
    """Return the smallest of the affinity mask, the container's quota and the scheduler's grant."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    limits += [int(os.environ[n]) for n in _SCHEDULER_LIMITS if os.environ.get(n, "").isdigit()]
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        limits.append(math.ceil(int(quota) / int(period)))
    return max(1, min(limits))


def start_no_blas_threads() -> None:
    """Call before numpy loads. Worker processes and cluster jobs inherit it."""
    os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))


def one_blas_thread() -> AbstractContextManager[Any]:
    """Our matrices are too small to share out, and one thread gives the same bits each time."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (SciPy has its own BLAS, which numba calls)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def map_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], n_jobs: int | None
) -> Iterator[Result]:
    """`map`, in order, on `n_jobs` threads. As in joblib, -1 is all CPUs and -2 all but one."""
    workers = max(allowed_cpus() + 1 + n_jobs, 1) if n_jobs and n_jobs < 0 else n_jobs or 1
    with one_blas_thread():
        if workers == 1:
            yield from map(function, items)
        else:
            with ThreadPoolExecutor(workers) as pool:
                yield from pool.map(function, items)
