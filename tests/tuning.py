"""Change a plugin module's tuning parameters for the length of one test."""

import importlib

import attrs


def tune(monkeypatch, module, record="PARAMETERS", **values):
    """``module`` is a dotted name within the optimizer, such as "pricing.pricer"."""
    module = importlib.import_module(f"mcflow_plugins.optimizer.{module}")
    monkeypatch.setattr(module, record, attrs.evolve(getattr(module, record), **values))
