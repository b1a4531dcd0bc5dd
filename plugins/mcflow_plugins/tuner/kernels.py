"""The set of kernels, which are the tuner's inner loops. They are compiled together."""

from mcflow_plugins._jit import Kernels

KERNELS = Kernels("the tuner", shares_helpers=True)
