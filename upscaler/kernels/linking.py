"""Optimising each kernel once, with all that it calls.

Numba optimises every function that a kernel calls and makes machine code of it, then links it into
its caller and does both again. Only the outermost result ever runs, so the rest is left out here,
which halves the time to compile.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

_PYTHON_ENTRY_PREFIX = "_ZN7cpython"


class _NoMachineCode:
    """Stands in for the code generator of a library that is only linked into others."""

    def set_env(self, _name: str, _environment: object) -> None:
        """There is no variable to hold its address."""


class _Library(JITCodeLibrary):
    """Becomes machine code only if Python can call it."""

    _is_only_linked = False

    @property
    def codegen(self) -> Any:
        return _NoMachineCode() if self._is_only_linked else self._codegen

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        if any(each.name.startswith(_PYTHON_ENTRY_PREFIX) for each in self.get_defined_functions()):
            super().finalize()
            return
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        self._finalized = self._is_only_linked = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0 if self._is_only_linked else super().get_pointer_to_function(name)


@contextmanager
def optimising_once() -> Iterator[None]:
    """The caller holds Numba's compiler lock, so other users of Numba are left as they are."""
    context = cpu_target.target_context
    # The allocator has no entry from Python, but needs its machine code.
    rtsys.initialize(context)
    codegen = context.codegen()
    usual, codegen._library_class = codegen._library_class, _Library
    try:
        yield
    finally:
        codegen._library_class = usual
