"""Numba's compiler without the work that kernels do not need."""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler, compiler_machinery, typed_passes

from sb60_core.lowering import DirectLower
from sb60_core.remembering import remembering

# For closures, `with` blocks, inlining before LLVM, and listings of the types.
_UNUSED = "inline_closure_likes", "with_lifting", "inline_inlinables", "annotate_types"


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _DirectLowering(typed_passes.NativeLowering):
    _name = "sb60_lowering"
    lowering_class = DirectLower


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes on the whole module do as well."""
        module.data_layout = self._codegen._data_layout


class _DeferredLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Callers link the code in. The engine gets only the variables that Numba will set."""
        code = self._shared_module = self._final_module
        for function in code.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        variables = (each for each in code.global_variables if "NumbaEnv" in each.name)
        self._final_module = binding.parse_assembly("\n".join(map(str, variables)))
        self._final_module.triple, self._final_module.data_layout = code.triple, code.data_layout


class EntryCompiler(compiler.Compiler):
    """For a kernel as Python calls it."""

    lowering: Any = typed_passes.NativeLowering
    library_class = _Library

    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        library = self.library_class(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *rest)

    def compile_extra(self, function: Any) -> Any:
        with remembering():  # Numba's lock keeps other threads from compiling meanwhile
            return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (self.lowering if step is typed_passes.NativeLowering else step, about)
            for step, about in pipeline.passes
            if step.name() not in _UNUSED
        ]
        pipeline.finalize()
        return [pipeline]


class DirectCompiler(EntryCompiler):
    """For one that kernels call by its address."""

    lowering = _DirectLowering


class DeferringCompiler(DirectCompiler):
    """For one that kernels call by its name. It stays LLVM's intermediate code.

    Numba optimises each function and turns it into machine code together with all that it calls,
    and so does that to a small kernel once for each one above it. Here only the topmost does.
    """

    library_class = _DeferredLibrary
