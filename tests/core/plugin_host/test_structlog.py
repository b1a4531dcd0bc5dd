"""What someone who knows structlog expects of the trace."""

import io
import json
import logging

import pytest
import structlog
from structlog.testing import LogCapture, capture_logs

import mcflow_core as mc

PAPER = mc.read("example:paper")


@pytest.fixture(autouse=True)
def fresh_structlog():
    yield
    structlog.reset_defaults()


def stumbling(start, context):
    try:
        raise ValueError("stumbled")
    except ValueError:
        context.log.exception("oops")
    context.warn("careful")
    return start


def test_capture_logs_sees_the_events_only_if_asked():
    with capture_logs() as logs:
        mc.solve(PAPER, pipeline="paper")
        mc.solve(PAPER, pipeline="paper", trace=False)
        assert logs == []
        mc.solve(PAPER, pipeline="paper", seed=7, trace=True)
    assert (logs[0]["seed"], logs[0]["version"]) == (7, mc.__version__)
    ships = [(one["amount"], one["log_level"]) for one in logs if one["event"] == "ship"]
    assert ships == [(5, "debug"), (10, "debug"), (10, "debug")]


def test_the_applications_level_and_renderer_apply(capsys):
    structlog.configure(
        processors=[structlog.processors.dict_tracebacks, structlog.processors.JSONRenderer()],
        wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR),
    )
    mc.solve(PAPER, use={"refine": stumbling}, trace=True)
    (event,) = map(json.loads, capsys.readouterr().out.splitlines())
    assert event["exception"][0]["exc_value"] == "stumbled"


@pytest.mark.parametrize("kind", ["logger", "stream", "function"])
def test_events_have_context_variables_and_tracebacks(kind):
    captured, stream = LogCapture(), io.StringIO()
    logger = structlog.wrap_logger(None, processors=[captured], service="mine")
    target = {"logger": logger, "stream": stream, "function": captured.entries.append}[kind]
    with structlog.contextvars.bound_contextvars(request=7, stage="theirs"):
        mc.solve(PAPER, use={"refine": stumbling}, trace=target)
    events = captured.entries or list(map(json.loads, stream.getvalue().splitlines()))
    assert {(event["request"], event["stage"] == "theirs") for event in events} == {(7, False)}
    (oops,) = (event for event in events if event["event"] == "oops")
    assert "in stumbling" in oops["exception"]
    assert oops["exception"].endswith("ValueError: stumbled")
    assert oops.get("service") == ("mine" if kind == "logger" else None)


def test_fields_that_the_standard_library_reserves_get_through(caplog):
    caplog.set_level(logging.WARNING)
    structlog.configure(
        processors=[structlog.stdlib.render_to_log_kwargs],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
    mc.solve(PAPER, use={"refine": stumbling}, trace=True)
    oops, warning = caplog.records
    assert (oops.name, oops.exc_info[0], warning.message_) == ("mcflow", ValueError, "careful")


@pytest.mark.parametrize("keyword", ["trace", "progress"])
def test_no_plugin_is_blamed_for_the_callers_exception(keyword):
    def refine(start, context):
        context.progress("now")
        return start

    def listener(news):
        if "now" in repr(news):
            raise mc.InputError("the caller's own")

    with pytest.raises(mc.InputError, match=r"^the caller's own$"):
        mc.solve(PAPER, use={"refine": refine}, **{keyword: listener})


@pytest.mark.parametrize("target", [io.BytesIO(), logging.getLogger(), 3])
def test_what_cannot_take_a_trace_is_refused(target):
    with pytest.raises(mc.InputError, match="a trace must be True"):
        mc.solve(PAPER, trace=target)
