"""Compiles a stage into an object file that loads without Numba."""

from collections.abc import Callable

import llvmlite.binding as llvm
import numba
from numba.extending import register_jitable

from astro.compiled.loader import target_machine
from astro.compiled.lowering import RecordType
from astro.compiled.records import Record
from astro.compiled.stages import unregistered_kernels

# Without the runtime a kernel that allocates fails to compile. With NumPy's error model a division
# by zero gives NaN, which the plant catches, instead of an exception.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
# A call between kernels passes its tuples through memory, which costs more than most kernels do.
_INLINING_THRESHOLD = 5000

# Numba's calling convention returns a status. Should a kernel raise, so does the stage.
_ENTRY = """
@message = private constant [{length} x i8] c"{message}\\00"
@stage_error = external global ptr
declare void @raise_stage_error(ptr, ptr)
declare i32 @"{native}"(ptr, ptr, {parameters})
define void @"{symbol}"({parameters}) {{
  %result = alloca ptr
  %exception = alloca ptr
  %status = call i32 @"{native}"(ptr %result, ptr %exception, {parameters})
  %raised = icmp sgt i32 %status, 0
  br i1 %raised, label %fail, label %done
fail:
  %kind = load ptr, ptr @stage_error
  call void @raise_stage_error(ptr %kind, ptr @message)
  ret void
done:
  ret void
}}
"""


def compile_stage(
    function: Callable[..., None], kinds: list[type[Record]], symbol: str
) -> tuple[bytes, list[str]]:
    """The object file, and the outside functions that it calls."""
    while unregistered_kernels:
        register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(unregistered_kernels.pop())
    compiled = numba.cfunc(numba.types.void(*map(RecordType, kinds)), **_OPTIONS)(function)
    message = f"a kernel of {function.__name__} raised an exception"
    entry = _ENTRY.format(
        symbol=symbol,
        native=compiled.native_name.removeprefix("cfunc."),
        parameters=", ".join(f"ptr %record{index}" for index in range(len(kinds))),
        message=message,
        length=len(message) + 1,
    )
    module, wrapper = llvm.parse_assembly(compiled.inspect_llvm()), llvm.parse_assembly(entry)
    wrapper.triple, wrapper.data_layout = module.triple, module.data_layout
    module.link_in(wrapper)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != symbol:
            value.linkage = "internal"
    machine = target_machine()
    _optimise(module, machine)
    outside = [each.name for each in module.functions if each.is_declaration]
    return machine.emit_object(module), [name for name in outside if not name.startswith("llvm.")]


def _optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.inlining_threshold = _INLINING_THRESHOLD
    tuning.loop_vectorization = tuning.loop_unrolling = tuning.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, tuning)
    builder.getModulePassManager().run(module, builder)
