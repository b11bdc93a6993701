"""The decorators for compiled kernels. What they compile is kept on disk by `kernel_cache`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba import extending
from numba.core import cgutils, event, types
from numba.extending import is_jitted, register_jitable

from emdlab.kernel_cache import KernelCache
from emdlab.limits import heed
from emdlab.linking import PART_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts inside kernels, whose results a type checker should take for plain integers.
int64 = cast(Callable[[Any], int], np.int64)
uint32 = cast(Callable[[Any], int], np.uint32)

_WORK_BETWEEN_LOOKS = 20_000_000
_KERNEL_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_HELPER_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, **PART_OPTIONS}


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile a function with Numba, cached on disk. Options go to `numba.njit`.

    `allocates=False` is for hot kernels that create and return no array. It turns off reference counting,
    which otherwise costs two atomic operations for each array of a named tuple at each call.
    """
    if function is None:
        return lambda later: kernel(later, **options)  # type: ignore[call-overload]
    options["_nrt"] = options.pop("allocates", True)
    compiled = numba.njit(**{**_KERNEL_OPTIONS, **options})(function)
    if is_jitted(compiled):  # It is not under NUMBA_DISABLE_JIT.
        KernelCache(compiled, recipe=sorted(_HELPER_OPTIONS.items()))
    return compiled


def needs_compiling(function: Any) -> bool:
    """Whether a kernel's first call will have to compile it, and can save it for other processes."""
    if not is_jitted(function) or function.signatures:
        return False
    cache = cast(Any, function)._cache
    return cache.cache_path is not None and not cache.has_entries()


def helper(function: Function) -> Function:
    """A part of a kernel that creates no array. Called from Python, it runs as plain Python.

    It gets no compiled entry point of its own, which for a named tuple of arrays is most of the compile time.
    """
    return register_jitable(**_HELPER_OPTIONS)(function)


@extending.intrinsic
def _call_heed(_: Any) -> Any:
    """Take the interpreter's lock and call `heed`. What it raises passes up through every calling kernel."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        function = python.unserialize(python.serialize_object(heed))
        answer = python.call_function_objargs(function, ())
        failed = cgutils.is_null(builder, answer)
        python.decref(answer)
        python.decref(function)
        python.gil_release(lock)
        with builder.if_then(failed, likely=False):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate


@extending.overload(heed, jit_options=cast(Any, {"_nrt": False, "no_cfunc_wrapper": True}))
def _compiled_heed() -> Any:
    return lambda: _call_heed()  # type: ignore[call-arg]


@helper
def paced(work: int) -> int:
    """Keeps a long loop stoppable: ``work = paced(work + steps)``, in steps of about a nanosecond.

    Some fifty times a second it enters Python, where Ctrl-C raises `KeyboardInterrupt` and `limits.heed` may
    raise `LimitReached`. So call it only where what the caller will go on to use is in order.
    """
    if work < _WORK_BETWEEN_LOOKS:
        return work
    heed()
    return 0


def on_first_compilation(notify: Callable[[], object]) -> None:
    """Call `notify` once, if and when a kernel has to be compiled because the cache lacks it."""

    class Listener(event.Listener):
        notified = False

        def on_start(self, _: event.Event) -> None:
            if not self.notified:
                self.notified = True
                notify()

        def on_end(self, _: event.Event) -> None:
            pass

    event.register("numba:compile", Listener())
