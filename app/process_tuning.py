"""Settings of BLAS and of glibc's allocator for this process. With another allocator, those do nothing."""

import ctypes
import platform

# The arrays are small, so BLAS threads only fight over the cores. These variables are read when NumPy is imported.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")

# From malloc.h.
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_LARGEST_REUSED_BLOCK = 30_000_000


def _set(option: int, value: int) -> None:
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(option, value)


def reuse_freed_memory() -> None:
    """Otherwise each temporary array goes back to the system, and a third of a study's time is page faults."""
    _set(_MMAP_THRESHOLD, _LARGEST_REUSED_BLOCK)
    _set(_TRIM_THRESHOLD, 2 * _LARGEST_REUSED_BLOCK)


def share_one_arena() -> None:
    """Otherwise each thread reserves 64 MB."""
    _set(_ARENA_MAX, 1)
