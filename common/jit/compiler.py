"""`python -m common.jit.compiler FOLDER MODULE...` compiles kernel modules to object files.

Each byte of its input is the number of a module to compile, so several can share one queue.
"""

import gc
import importlib
import os
import sys
from pathlib import Path
from typing import Any

# Numba would optimise each helper, and again each function that it is linked into. Optimising the
# whole module once, below, is several times quicker.
os.environ["NUMBA_OPT"] = "0"

import llvmlite.binding as llvm
from numba import njit, types
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.extending import register_jitable

from common.jit import cache, define, lowering

# No runtime means no allocation and no reference counts. NumPy's error model divides by zero as
# IEEE 754 does, and does not raise.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "no_rewrites": True,
}


# From Numba's calling convention to a plain one, since ctypes is slow with each argument.
_ENTRY = """
declare i32 @"{name}"(ptr, ptr, ptr)

define i64 @"{symbol}"(ptr %frame) {{
  %result = alloca i64
  %exception = alloca ptr
  %status = call i32 @"{name}"(ptr %result, ptr %exception, ptr %frame)
  %value = load i64, ptr %result
  %has_raised = icmp ne i32 %status, 0
  %outcome = select i1 %has_raised, i64 {failed}, i64 %value
  ret i64 %outcome
}}
"""


def _spare_numba_its_own_code() -> None:
    """It makes machine code of each helper to run in this process, where nothing ever runs them.

    That is half of the compile time. A Numba that has renamed these steps is only slower.
    """
    for step in ("_optimize_functions", "_optimize_final_module", "_finalize_specific"):
        setattr(JITCodeLibrary, step, lambda *_: None)
    JITCodeLibrary.get_pointer_to_function = lambda library, _: library._ensure_finalized() or 0
    JITCPUCodegen.set_env = lambda *_: None


def _translate(kernel: define.Kernel[Any]) -> Any:
    """An LLVM module whose only public function is the kernel's entry point."""
    body = njit(**_OPTIONS)(kernel.function)
    read_frame = lowering.frame_reader(kernel.parameters)
    signature = types.int64(types.CPointer(types.int64))
    entry = njit(signature, **_OPTIONS)(lambda frame: body(*read_frame(frame)))
    name = entry.overloads[signature.args].fndesc.mangled_name
    module = llvm.parse_assembly(entry.inspect_llvm(signature.args))
    module.link_in(
        llvm.parse_assembly(_ENTRY.format(name=name, symbol=kernel.symbol, failed=define.FAILED))
    )
    for value in (*module.functions, *module.global_variables):
        if value.name != kernel.symbol and not value.is_declaration:
            value.linkage = "internal"
    return module


def compile_module(name: str) -> bytes:
    members = vars(importlib.import_module(name)).values()
    while define.HELPERS:
        register_jitable(**_OPTIONS)(define.HELPERS.pop())
    kernels = [member for member in members if isinstance(member, define.Kernel)]
    module, *others = map(_translate, kernels)
    for other in others:
        module.link_in(other)
    machine = cache.target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    return bytes(machine.emit_object(module))


def main(folder: str, *names: str) -> None:
    gc.disable()  # Nearly all that Numba allocates stays in use.
    _spare_numba_its_own_code()
    while number := os.read(0, 1):
        name = names[ord(number)]
        Path(folder, cache.path_of(name).name).write_bytes(cache.seal(compile_module(name)))


if __name__ == "__main__":
    main(*sys.argv[1:])
