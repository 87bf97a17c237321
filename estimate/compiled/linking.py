"""Functions that are optimised only as part of the function that Python calls.

Left to itself numba optimises each function and makes machine code of it, and then does both again
within its caller, and again within that one's caller. Only the last copy is ever run,
and the others take a third of the time. numba has no option for this, so `_Unoptimised` overrides
private methods. Should numba rename them, compiling is slower, and a test says so.
"""

from collections.abc import Callable
from copy import copy
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.extending import overload


class _Unoptimised(JITCodeLibrary):
    """LLVM code that is there to be linked into its callers, and is never handed to the JIT."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """The JIT holds no variable in which to note this function's Python environment."""
        codegen: Any = copy(self._codegen)
        codegen.set_env = lambda name, environment: None
        return codegen


class _ForLinking(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _Unoptimised(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


def linked(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Return ``numba.njit`` of a function that only compiled code calls."""
    return numba.njit(pipeline_class=_ForLinking, **options)(function)


def linked_choice(choose: Callable[[type], Any], options: dict[str, Any]) -> Any:
    """Return a function that is compiled as the one chosen for its first argument's class."""

    def choice(*arguments: Any) -> Any:
        raise TypeError("only compiled code can call this function")

    jit_options: Any = options | {"pipeline_class": _ForLinking}

    @overload(choice, jit_options=jit_options, strict=False)
    def _(*types: Any) -> Any:
        return choose(types[0].instance_class)

    return choice


def type_of(function: Any) -> Any:
    """Return numba's type for a function that may have been defined since compiling began."""
    cpu_target.target_context.refresh()  # Both contexts then know of what it registered.
    return cpu_target.typing_context.resolve_value_type(function)
