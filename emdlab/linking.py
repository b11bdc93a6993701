"""A compiler for the parts of kernels, which leaves optimising to the kernel that they end up in.

Numba optimises each function and turns it into machine code, together with all that it calls. So a part
three calls deep is optimised four times, and three of the results never run. That is half of a first run.

This leans on Numba's internals. With a release that it was not tried on, parts compile in the usual way.
"""

from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, compiler

_TRIED = {(0, 68)}


class _Part(codegen.JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for linking. The engine gets just the variables that Numba sets after compiling."""
        self._finalized = True
        self._finalize_dynamic_globals()
        self._get_module_for_linking()
        wanted = [str(each) for each in self._final_module.global_variables if "NumbaEnv" in each.name]
        self._final_module = binding.parse_assembly("\n".join(wanted))
        self._codegen._add_module(self._final_module)
        self._finalize_specific()


class _PartCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Part(self.state.targetctx.codegen(), "part")


PART_OPTIONS = {"pipeline_class": _PartCompiler} if numba.version_info.short in _TRIED else {}
