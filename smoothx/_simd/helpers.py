"""Functions that compiled code calls, and that are themselves never turned into machine code.

Numba would optimise each one and generate its code, and then do both again in every caller.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar

from numba import types
from numba.extending import lower_builtin, type_callable

from .numba_private import (
    Flags,
    JITCodeLibrary,
    compile_extra,
    cpu_target,
)

_F = TypeVar("_F", bound=Callable[..., Any])


class _ForLinking(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def helper(**options: Any) -> Callable[[_F], _F]:
    """A decorator like Numba's ``register_jitable``. The options are those of Numba's flags."""

    def decorate(function: _F) -> _F:
        @cache
        def compiled(arguments: tuple[Any, ...]) -> Any:
            flags, target = Flags(), cpu_target.target_context
            unwrapped = {"no_compile": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
            for name, value in (unwrapped | {"error_model": "numpy"} | options).items():
                setattr(flags, name, value)
            library = _ForLinking(target.codegen(), function.__name__)
            typing = cpu_target.typing_context
            return compile_extra(typing, target, function, arguments, None, flags, {}, library)

        @wraps(function)
        def signature_for(*arguments: Any) -> Any:
            return compiled(tuple(map(types.unliteral, arguments))).signature

        type_callable(function)(lambda _: signature_for)

        @lower_builtin(function, types.VarArg(types.Any))
        def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            result = compiled(signature.args)
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, arguments)

        return function

    return decorate
