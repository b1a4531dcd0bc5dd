"""The caller's choices about how to read, checked once."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.columns import COMMODITY_COLUMNS, LARGEST_NUMBER, LINK_COLUMNS
from mcflow_core._output import FilePath
from mcflow_core._vocabulary.units import BIT_RATES, unit_named

ROLES = (
    *("source", "target", "id", *(column.key for column in LINK_COLUMNS + COMMODITY_COLUMNS)),
    *("demand_source", "demand_target", "demand_id", "class", "node", "supply"),
)


def _amount(_: object, field: attrs.Attribute[Any], value: Any) -> None:
    if value is None:
        return
    number = not isinstance(value, bool) and isinstance(value, Real)
    if not (number and (0 <= value <= LARGEST_NUMBER or value == np.inf)):
        raise InputError(
            f"{keyword(field.name)} is {value!r}; it must be a number from 0 up, or inf"
        )


def _factor(_: object, field: attrs.Attribute[Any], value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) <= LARGEST_NUMBER):
        raise InputError(f"{keyword(field.name)} is {value!r}; it must be a finite number above 0")


def _pairs(pairs: Any) -> tuple[tuple[str, str], ...]:
    listed = [] if pairs is None else list(pairs)
    if not all(isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2 for pair in listed):
        raise InputError("each of the pairs must be a (source, target)")
    return tuple((str(source), str(target)) for source, target in listed)


def _columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    by_role = {role.replace("-", "_"): str(header) for role, header in (columns or {}).items()}
    for role in by_role:
        if role not in ROLES:
            raise InputError(
                f"{keyword('columns')}: unknown role {role!r}{did_you_mean(role, ROLES)};"
                f" the roles are {', '.join(ROLES)}"
            )
    return by_role


def _sheets(sheets: Any) -> tuple[str, ...]:
    if sheets is None:
        return ()
    is_one = isinstance(sheets, str) or not isinstance(sheets, Iterable)
    return tuple(map(str, [sheets] if is_one else sheets))


def _unit(unit: Any) -> str | None:
    if unit is None:
        return None
    if not (isinstance(unit, str) and unit.strip()):
        raise InputError(f"{keyword('unit')} is {unit!r}; it must be a name such as 'Gbit/s'")
    return unit_named(unit) or unit.strip()


@attrs.frozen(kw_only=True)
class Options:
    """The keyword arguments of ``read``, which documents them."""

    undirected: bool = False
    duplex: bool = False
    capacity: float | None = attrs.field(default=None, validator=_amount)
    default_capacity: float | None = attrs.field(default=None, validator=_amount)
    demand_scale: float = attrs.field(default=1.0, validator=_factor)
    ignore_demands: bool = False
    pairs: tuple[tuple[str, str], ...] = attrs.field(default=None, converter=_pairs)
    all_pairs: float | None = attrs.field(default=None, validator=_amount)
    columns: dict[str, str] = attrs.field(default=None, converter=_columns)
    encoding: str | None = None
    decimal: str | None = None
    sheets: tuple[str, ...] = attrs.field(default=None, converter=_sheets, alias="sheet")
    unit: str | None = attrs.field(default=None, converter=_unit)
    classes: FilePath | None = None
    nodes: FilePath | None = None
    #: Not a keyword: the command plans, and so has a use for links with nothing installed.
    for_plan: bool = False

    def __attrs_post_init__(self) -> None:
        for first, second, both in (
            ("undirected", "duplex", self.undirected and self.duplex),
            ("capacity", "default_capacity", None not in (self.capacity, self.default_capacity)),
            ("pairs", "all_pairs", self.pairs and self.all_pairs is not None),
        ):
            if both:
                raise InputError(f"give {keyword(first)} or {keyword(second)}, not both")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{keyword('decimal')} is {self.decimal!r}; it must be '.' or ','")

    @property
    def demand_columns(self) -> dict[str, str]:
        """``columns`` as they apply to a table of demands."""
        own = {role: self.columns.get(f"demand_{role}") for role in ("source", "target", "id")}
        return self.columns | {role: header for role, header in own.items() if header}

    def scale_converts(self, own: str, unit: str) -> bool:
        """Whether ``demand_scale`` is the caller's own conversion from one bit rate to another.

        It is if it is nearer, as a ratio, to the conversion factor than to 1. A ``unit`` that the
        caller names is always converted to.
        """
        if self.unit or not {own, unit} <= BIT_RATES.keys():
            return False
        scale, factor = math.log(self.demand_scale), math.log(BIT_RATES[own] / BIT_RATES[unit])
        return abs(scale - factor) < abs(scale)

    @property
    def makes_demands(self) -> bool:
        return bool(self.pairs) or self.all_pairs is not None
