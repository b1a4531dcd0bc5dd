"""The optimizer's set of compiled loops."""

from mcflow_plugins._jit import Kernels

KERNELS = Kernels("the optimizer")
kernel, helper = KERNELS.kernel, KERNELS.helper
