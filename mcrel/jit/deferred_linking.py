"""Compiles a kernel that another kernel calls only as far as LLVM's input.

numba optimises each function and generates its machine code together with everything that it calls, so that a
function seven calls deep is optimised seven times, each time from loops that are already unrolled. Leaving that work
and the linking to the outermost kernel, and unrolling only the loops that gain from it, makes the first run ten times
shorter.
"""

from functools import cache
from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OVERRIDDEN = ("add_ir_module", "_optimize_functions", "_get_module_for_linking")


class _NeverRun:
    def set_env(self, *_: Any) -> None:
        pass


class _UnoptimisedLibrary(JITCodeLibrary):
    attributes: tuple[str, ...] = ()  # LLVM's, for the function

    @property
    def codegen(self) -> Any:
        return _NeverRun() if self._finalized else self._codegen

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and function.name.startswith("_ZN5mcrel"):
                for attribute in self.attributes:
                    function.attributes.add(attribute)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized: bool = True

    def _get_module_for_linking(self) -> Any:
        """Asked for by an outermost kernel. It holds everything that this one calls, each part linked once."""
        whole, libraries = self._final_module.clone(), [self]
        for library in libraries:  # which grows
            if isinstance(library, _UnoptimisedLibrary):
                libraries += [each for each in dict.fromkeys(library._linking_libraries) if each not in libraries]
        # numba's own helpers come last, as the linker drops those that nothing calls yet.
        for library in sorted(libraries[1:], key=lambda each: not isinstance(each, _UnoptimisedLibrary)):
            is_ours = isinstance(library, _UnoptimisedLibrary)
            whole.link_in(library._final_module if is_ours else library._get_module_for_linking(), preserve=True)
        for function in whole.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = "linkonce_odr"
        return whole


@cache
def deferred(*attributes: str) -> dict[str, Any]:
    """numba's options for such a kernel."""
    # These methods are private to numba. Where a version lacks them, kernels compile in the ordinary way.
    if not all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN):
        return {}

    class DeferringCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = _UnoptimisedLibrary(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.attributes = attributes
            return super().compile_extra(function)

    # No kernel allocates, so that none need count references.
    return {"no_cpython_wrapper": True, "_nrt": False, "pipeline_class": DeferringCompiler}
