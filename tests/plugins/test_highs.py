import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import highspy
import numpy as np
import pytest
from scipy import sparse

from mcflow_plugins import _highs


def packing(should_stop=lambda: False, time_left=np.inf, **options):
    """A model that takes the simplex method many steps, and its context."""
    context = SimpleNamespace(should_stop=should_stop, time_left=time_left)
    rng, ones = np.random.default_rng(0), np.ones(40)
    matrix = sparse.csc_array(rng.random((40, 40)))
    model = _highs.new_model(context, presolve="off", **options)
    model.passModel(_highs.new_program(-ones, matrix, (0 * ones, ones), (0 * ones, ones)))
    return model, context


@pytest.mark.parametrize(
    "limit", [{"should_stop": lambda: True}, {"time_left": 0.0}, {"simplex_iteration_limit": 1}]
)
def test_a_run_that_stops_early_is_not_optimal(limit):
    assert _highs.run(*packing())
    assert not _highs.run(*packing(**limit))


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_what_a_signal_handler_raises_reaches_the_caller():
    def send_signal():
        if not model.abandoned.is_set():
            signal.pthread_kill(threading.main_thread().ident, signal.SIGUSR1)
            model.abandoned.wait(60)

    def leave(*_):
        raise SystemExit

    model, context = packing(should_stop=send_signal)
    before = signal.signal(signal.SIGUSR1, leave)
    try:
        with pytest.raises(SystemExit):
            _highs.run(model, context)
    finally:
        signal.signal(signal.SIGUSR1, before)
    assert model.abandoned.is_set()


def test_the_callers_own_models_may_have_any_number_of_threads():
    def take_turns():
        own, _ = packing(threads=3)
        return _highs.run(*packing()), own.run(), _highs.run(*packing())

    # A new thread, in which no other test has used HiGHS.
    with ThreadPoolExecutor(1) as executor:
        assert executor.submit(take_turns).result() == (True, highspy.HighsStatus.kOk, True)
