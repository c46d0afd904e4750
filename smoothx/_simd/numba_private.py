"""The parts of Numba that it does not promise to keep. No other module imports them."""

from numba.core import cgutils
from numba.core.caching import CacheImpl
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Flags, compile_extra
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.misc.appdirs import AppDirs

__all__ = [
    "AppDirs",
    "CacheImpl",
    "Flags",
    "JITCodeLibrary",
    "cgutils",
    "compile_extra",
    "cpu_target",
    "global_compiler_lock",
]
