"""The decorators that mark the optimizer's inner loops for compilation by numba.

Python calls a ``@kernel``, and a kernel calls the ``@helper`` functions in its own file. Neither
may allocate, so the caller passes in all arrays. Small problems run them as plain Python.
"""

from mcflow_plugins._jit import Kernels

KERNELS = Kernels("the optimizer")
kernel, helper = KERNELS.kernel, KERNELS.helper
