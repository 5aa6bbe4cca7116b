"""The two decorators that compile a loop.

A kernel compiles on its first call, unless its machine code is in the cache. One worker compiles
while the others on its machine wait and then load. Where there is no folder for a cache, each
process compiles in memory.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

from clugp_spark.kernels.cache import KernelCache
from clugp_spark.kernels.cache_folder import turn_to_compile

Function = TypeVar("Function", bound=Callable[..., Any])

#: Indexing with an unsigned number spares a hot loop numba's check for a negative index.
unsigned = cast(Callable[[Any], int], numba.uint32)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, or that allocates arrays."""
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
        dispatcher.compile = functools.partial(_compile, dispatcher, dispatcher.compile)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """Compile a step that only kernels call, and that neither allocates nor returns an array.

    It does no reference counting, which would cost more than the step itself in a hot loop.
    """
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


def _compile(dispatcher: Any, compile_signature: Callable[[Any], Any], signature: Any) -> Any:
    with global_compiler_lock:
        if signature in dispatcher.signatures or dispatcher._cache.holds(signature):
            return compile_signature(signature)
        _announce()
        with turn_to_compile(dispatcher.py_func.__module__):
            return compile_signature(signature)


@functools.cache
def _announce() -> None:
    logging.getLogger("clugp_spark").info("compiling kernels, which can take a minute")
