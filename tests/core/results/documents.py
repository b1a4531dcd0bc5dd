"""Helpers to alter the JSON of a result file, and to compare a solution with its saved copy."""

import json
import pickle

import attrs
import numpy as np
import pytest

import mcflow_core as mc


def change(document, where, value):
    """Set a nested value. ``where`` holds the keys and indices that lead to it."""
    *steps, last = where
    for step in steps:
        document = document[step]
    document[last] = value


def assert_survives_saving_and_pickling(solution, problem, path):
    solution.save(path)
    json.loads(path.read_text(), parse_constant=pytest.fail)  # Strict JSON has no NaN.
    assert_same(solution, mc.load(path))
    assert_same(solution, pickle.loads(pickle.dumps(solution)))
    assert mc.verify(path, problem).status == solution.status


def assert_same(first, second):
    """Compare two attrs instances field by field, recursively."""
    for field in attrs.fields(type(first)):
        ours, theirs = getattr(first, field.name), getattr(second, field.name)
        if field.name == "paths":
            assert list(first.commodities) == list(second.commodities)
        elif field.name == "levels":
            for pair in zip(ours, theirs, strict=True):
                assert_same(*pair)
        elif field.name.endswith("_ids"):
            assert list(ours) == list(theirs)
        elif attrs.has(type(ours)):
            assert_same(ours, theirs)
        else:
            np.testing.assert_equal(ours, theirs, err_msg=field.name)
