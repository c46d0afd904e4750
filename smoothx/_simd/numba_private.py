"""The parts of Numba that it does not promise to keep. No other module imports them."""

from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

__all__ = ["cgutils", "cpu_target", "global_compiler_lock"]
