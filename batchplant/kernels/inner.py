"""How a function that only kernels call is compiled: as far as LLVM's optimised intermediate code.

Left to itself, Numba also turns each such function into machine code, although only the kernel's own copy ever runs.
The optimisation stays: leaving it out saves little, as the caller then has more to do, and may slow the kernels.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class InnerCompiler(Compiler):
    """Numba's own pipeline, writing to a library that is only ever linked into another."""

    def __init__(self, typing_context: Any, target_context: Any, _: Any, *others: Any) -> None:
        super().__init__(typing_context, target_context, _LinkedOnly(target_context.codegen(), "inner"), *others)


class _LinkedOnly(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        # Numba sets up its passes anew for each function, even for one that is only declared. Older versions need the
        # module itself.
        defined = SimpleNamespace(functions=[function for function in module.functions if not function.is_declaration])
        super()._optimize_functions(defined if numba.version_info.short >= (0, 68) else module)

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _WithoutMachineCode:
    """A code generator that has no place to store a function's Python objects in. Kernels use none."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, *_: Any) -> None:
        pass
