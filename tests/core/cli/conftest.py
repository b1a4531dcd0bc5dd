import pytest


@pytest.fixture
def files(tmp_path):
    """A function that writes links.csv and demands.csv, each from CSV rows separated by spaces."""

    def write(links, demands):
        for name, header, rows in (
            ("links.csv", "id,source,target,capacity,cost", links),
            ("demands.csv", "source,target,demand", demands),
        ):
            (tmp_path / name).write_text("\n".join([header, *rows.split(" ")]), encoding="utf-8")
        return "links.csv", "demands.csv"

    return write
