"""How the command prints progress and tables."""

from mcflow_core._cli import terminal
from mcflow_core._settings.events import Progress


def test_a_log_gets_the_compiling_notice_at_once_and_progress_every_ten_seconds(
    capsys, monkeypatch
):
    now = [0]
    monkeypatch.setattr(terminal.time, "monotonic", lambda: now[0])
    with terminal.progress() as show:
        show(Progress(0, "compiling the optimizer"))
        for second in range(25):
            now[0] = second
            show(Progress(second, "pricing", 1000 + second, 2000))
    assert capsys.readouterr() == (
        "",
        "compiling the optimizer\n"
        "pricing, value 1,010, bound 2,000 (10 s)\n"
        "pricing, value 1,020, bound 2,000 (20 s)\n",
    )


def test_a_narrow_table_wraps_names_and_keeps_numbers_whole(capsys, monkeypatch):
    monkeypatch.setattr(terminal.stdout, "width", 40)
    terminal.print_table(["link", "load"], [("x" * 70, 1234567.0)])
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 40
    assert out.count("x") == 70
    assert "1,234,567" in out
