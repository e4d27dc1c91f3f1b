"""Leave a kernel that only kernels call as LLVM's intermediate code.

Numba optimises each function and turns it into machine code together with all that it calls, and
so does that to a small kernel once for each one above it. Here only the topmost does.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class DeferringCompiler(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        library = _DeferredLibrary(target.codegen(), "deferred")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)


class _DeferredLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Callers link the code in. The engine gets only the variables that Numba will set."""
        code = self._shared_module = self._final_module
        for function in code.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        variables = (each for each in code.global_variables if "NumbaEnv" in each.name)
        self._final_module = binding.parse_assembly("\n".join(map(str, variables)))
        self._final_module.triple, self._final_module.data_layout = code.triple, code.data_layout
