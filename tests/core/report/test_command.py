import json

import pytest

from mcflow_core._cli.main import main


@pytest.fixture
def result(solutions, tmp_path):
    solutions["backbone"].save(tmp_path / "result.json")
    return tmp_path / "result.json"


def report(result, output):
    with pytest.raises(SystemExit) as stop:
        main(["report", str(result), "--output", str(output)])
    return stop.value.code


def test_the_result_file_alone_gives_the_same_page(solutions, result, tmp_path):
    assert report(result, tmp_path / "from-file.html") == 0
    solutions["backbone"].report(tmp_path / "direct.html")
    assert (tmp_path / "from-file.html").read_bytes() == (tmp_path / "direct.html").read_bytes()


def test_a_false_claim_gets_no_report(result, tmp_path, capsys):
    result.write_text(json.dumps(json.loads(result.read_bytes()) | {"value": 7000}))
    assert report(result, tmp_path / "report.html") == 1
    assert "verification failed" in capsys.readouterr().err
    assert not (tmp_path / "report.html").exists()


def test_the_result_is_not_overwritten(result):
    before = result.read_bytes()
    assert report(result, result) == 2
    assert result.read_bytes() == before
