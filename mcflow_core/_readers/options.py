"""Validate the keyword arguments of ``read``, and hold them for the steps that apply them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from mcflow_core._errors import InputError, did_you_mean
from mcflow_core._keywords import keyword
from mcflow_core._model.columns import (
    CIRCUIT,
    COMMODITY_COLUMNS,
    LARGEST_NUMBER,
    LINK_COLUMNS,
    MAX_LATENCY,
    SRLG,
    VIA,
)
from mcflow_core._output import FilePath
from mcflow_core._readers.headers import REVERSE_HEADERS
from mcflow_core._readers.ignored import Ignored
from mcflow_core._vocabulary.amounts import conversion_factor, option_amount, option_share
from mcflow_core._vocabulary.quantities import standard_name

# The option `columns` maps a role, which is what a column means to mcflow, to the column's header.
# The roles that start with "demand_" apply only to the table of demands.
DEMAND_ROLES = (
    *(column.key for column in COMMODITY_COLUMNS),
    *("demand_source", "demand_target", "demand_id", "class", "node", "supply"),
    *(MAX_LATENCY.key, VIA),
)
_ROLES = (
    *("source", "target", "id", *(column.key for column in LINK_COLUMNS), *REVERSE_HEADERS),
    *("length", CIRCUIT, SRLG, *DEMAND_ROLES, "scenario", "link"),
)


def _check_amount(_: object, field: attrs.Attribute[Any], value: Any) -> None:
    if value is None:
        return
    number, _unit = option_amount(field.name, value)
    is_number = not isinstance(number, bool) and isinstance(number, Real)
    if not (is_number and (0 <= number <= LARGEST_NUMBER or number == np.inf)):
        raise InputError(
            f"{keyword(field.name)} is {value!r}; it must be a number from 0 up, or inf"
        )


def _check_factor(_: object, field: attrs.Attribute[Any], value: Any) -> None:
    if not (isinstance(value, Real) and 0 < float(value) <= LARGEST_NUMBER):
        raise InputError(f"{keyword(field.name)} is {value!r}; it must be a finite number above 0")


def _convert_pairs(pairs: Any) -> tuple[tuple[str, str], ...]:
    rows = [] if pairs is None else list(pairs)
    if not all(isinstance(pair, tuple | list | np.ndarray) and len(pair) == 2 for pair in rows):
        raise InputError("each of the pairs must be a (source, target)")
    return tuple((str(source), str(target)) for source, target in rows)


def _convert_columns(columns: Mapping[str, str] | None) -> dict[str, str]:
    by_role = {role.replace("-", "_"): str(header) for role, header in (columns or {}).items()}
    for role in by_role:
        if role not in _ROLES:
            raise InputError(
                f"{keyword('columns')}: unknown role {role!r}{did_you_mean(role, _ROLES)};"
                f" the roles are {', '.join(_ROLES)}"
            )
    return by_role


def _convert_sheets(sheets: Any) -> tuple[str, ...]:
    if sheets is None:
        return ()
    is_single = isinstance(sheets, str) or not isinstance(sheets, Iterable)
    return tuple(map(str, [sheets] if is_single else sheets))


def _convert_unit(unit: Any) -> str | None:
    if unit is None:
        return None
    if not (isinstance(unit, str) and unit.strip()):
        raise InputError(f"{keyword('unit')} is {unit!r}; it must be a name such as 'Gbit/s'")
    return standard_name(unit)


@attrs.frozen(kw_only=True)
class Options:
    """The keyword arguments of ``read``, which documents them."""

    undirected: bool = False
    duplex: bool = False
    capacity: float | str | None = attrs.field(default=None, validator=_check_amount)
    default_capacity: float | str | None = attrs.field(default=None, validator=_check_amount)
    demand_scale: float = attrs.field(default=1.0, converter=option_share, validator=_check_factor)
    ignore_demands: bool = False
    pairs: tuple[tuple[str, str], ...] = attrs.field(default=None, converter=_convert_pairs)
    all_pairs: float | str | None = attrs.field(default=None, validator=_check_amount)
    columns: dict[str, str] = attrs.field(default=None, converter=_convert_columns)
    encoding: str | None = None
    decimal: str | None = None
    sheets: tuple[str, ...] = attrs.field(default=None, converter=_convert_sheets, alias="sheet")
    unit: str | None = attrs.field(default=None, converter=_convert_unit)
    classes: FilePath | None = None
    nodes: FilePath | None = None
    supplies: FilePath | None = None
    ignore: Ignored = attrs.field(default=None, converter=Ignored.of)  # type: ignore[misc]
    strict: bool = False
    #: This is not a keyword of ``read``. The command ``mcflow plan`` sets it, because a plan can
    #: add capacity to the candidate links that a file lists without any.
    for_plan: bool = False
    #: Nor is this. It says that the input is the caller's rows, data frames or graph, for which
    #: ``Problem``'s methods promise the rows' order and ids, and state the links' direction.
    is_python: bool = False

    def __attrs_post_init__(self) -> None:
        for first, second, has_both in (
            ("undirected", "duplex", self.undirected and self.duplex),
            ("capacity", "default_capacity", None not in (self.capacity, self.default_capacity)),
            ("pairs", "all_pairs", self.pairs and self.all_pairs is not None),
        ):
            if has_both:
                raise InputError(f"give {keyword(first)} or {keyword(second)}, not both")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{keyword('decimal')} is {self.decimal!r}; it must be '.' or ','")

    @property
    def demand_columns(self) -> dict[str, str]:
        """The option ``columns`` for a table of demands: "demand_id" overrides "id", and so on."""
        overrides = {
            role: self.columns.get(f"demand_{role}") for role in ("source", "target", "id")
        }
        return self.columns | {role: header for role, header in overrides.items() if header}

    @property
    def generates_demands(self) -> bool:
        """Whether ``pairs`` or ``all_pairs`` gives the demands, instead of a file."""
        return bool(self.pairs) or self.all_pairs is not None

    def scale_is_conversion(self, from_unit: str, to_unit: str) -> bool:
        """Return whether ``demand_scale`` seems to be the user's own conversion between units.

        A user with demands in Mbit/s and links in Gbit/s may pass 0.001, and the demands must then
        not be converted a second time. The scale is taken for a conversion if it is nearer to the
        conversion factor than to 1, that is, if |log(scale / factor)| < |log(scale)|. This guess is
        never made if the user gave the option ``unit``.
        """
        if self.unit or not (factor := conversion_factor(from_unit, to_unit)):
            return False
        log_scale, log_factor = math.log(self.demand_scale), math.log(factor)
        return abs(log_scale - log_factor) < abs(log_scale)
