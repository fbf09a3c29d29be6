"""Has numba optimize each kernel once, as a whole.

Left alone, it optimizes every helper and makes machine code for it, together with all that it
calls, at every level of the calls. These classes override private methods of numba's, so a version
that renames them compiles slowly again.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """One pass will do, with no vectorizer, since the vectors are written out."""
        passes = self._codegen._module_pass_manager(opt=2, loop_vectorize=False)
        manager, *builder = passes if isinstance(passes, tuple) else [passes]  # by numba's version
        manager.run(self._final_module, *builder)


class _HelperLibrary(_KernelLibrary):
    """Code that is only ever linked into a kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class KernelCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        self.state.flags.no_compile = True
        self.state.library = _HelperLibrary(self.state.targetctx.codegen(), function.__qualname__)
        result = super().compile_extra(function)
        key = [0].copy  # numba files the code under a built-in function, so this is a new one.
        result.target_context.insert_user_function(key, result.fndesc, [result.library])
        return result._replace(entry_point=key)
