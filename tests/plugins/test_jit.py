"""The one numba helper, which several plugins share."""

from contextlib import nullcontext
from types import SimpleNamespace

import numba
import pytest

from mcflow_plugins import _jit
from mcflow_plugins._jit import Kernels


def test_compiling_is_announced_once_and_leaves_other_plugins_kernels_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    ours, theirs, notices = Kernels("ours"), Kernels("theirs"), []
    context = SimpleNamespace(loading=nullcontext, progress=notices.append)

    @ours.kernel
    def double(number):
        return 2 * number

    @theirs.kernel
    def triple(number):
        return 3 * number

    with ours.running(context, compiled=True):
        assert (double(2), double(0.25)) == (4, 0.5)
    with theirs.running(context, compiled=False):
        assert triple(2**70) == 3 * 2**70  # Only Python can hold these.
    assert notices == ["compiling ours, which later runs need not do"]


def test_small_problems_turn_to_kernels_that_are_cached_but_compile_none(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(_jit, "_SECONDS_BEFORE_LOADING", -1)
    context = SimpleNamespace(loading=nullcontext, progress=print)

    def runs_compiled(*, is_large):
        kernels = Kernels("ours")

        @kernels.kernel
        def quadruple(number):
            return 4 * number

        with kernels.running(context, compiled=is_large):
            return quadruple(2**62) != 2**64  # Only Python can hold that.

    assert [runs_compiled(is_large=size) for size in (False, True, False)] == [False, True, True]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path, monkeypatch, pattern):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def compilations():
        kernels, notices = Kernels("ours"), []

        @kernels.kernel
        def halve(number):
            return number / 2

        with kernels.running(
            SimpleNamespace(loading=nullcontext, progress=notices.append), compiled=True
        ):
            assert halve(3) == 1.5
        return len(notices)

    compilations()
    for file in tmp_path.rglob(pattern):
        file.write_bytes(b"")
    assert [compilations(), compilations()] == [1, 0]


def test_a_kernel_that_is_imported_later_is_compiled_too(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernels, context = Kernels("ours"), SimpleNamespace(loading=nullcontext, progress=print)
    kernels.kernel(lambda: 0)
    with kernels.running(context, compiled=True):
        pass

    @kernels.kernel
    def quadruple(number):
        return 4 * number

    with kernels.running(context, compiled=False):
        assert quadruple(2**62) == 0  # Only compiled code overflows.
