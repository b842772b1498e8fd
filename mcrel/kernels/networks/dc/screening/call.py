"""This calls the feasibility certificate by its address.

It is compiled by itself, once, and only for a case that uses it. Every kernel that evaluates a DC network then shares
that code, and none takes longer to compile for it.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from mcrel.jit.bundle import Bundle, Ints
from mcrel.jit.compiler import inlined
from mcrel.kernels.core.system import State, System

# A step loses no load; loses only the listed loads, which are cut off; loses some load; or might do either.
SAFE, ONLY_CUT_OFF, UNSAFE, UNPROVED = range(4)


class CertificateCall(Bundle):
    function: int  # the address of `certificate.certify`; 0 where the case has no certificate
    certificate: int  # the address of the thread's Certificate
    verdict: int  # on the step that was last returned
    cut_off_count: int
    cut_off_loads: Ints


@intrinsic
def _call(_: Any, function: Any, certificate: Any, call: Any, system: Any, state: Any, first: Any, last: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        values = [builder.inttoptr(arguments[1], word.as_pointer()), *arguments[2:]]
        kind = ir.FunctionType(word, [value.type for value in values])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), values)

    return types.int64(types.int64, types.int64, call, system, state, types.int64, types.int64), generate


@inlined
def first_uncertified(call: CertificateCall, system: System, state: State, first: int, last: int) -> int:
    """Returns the first of these steps that is not shown to be safe, or `last`."""
    return _call(call.function, call.certificate, call, system, state, first, last)
