"""The paper's rule: no more paths."""

from mcflow_core import hookimpl


@hookimpl
def mcflow_propose_paths() -> tuple[()]:
    return ()
