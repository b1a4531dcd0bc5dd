from mcflow_core.testing import check_plugin


def test_contract():
    check_plugin("thrifty", "choose", {"power": 2})
