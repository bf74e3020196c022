"""What a call asks, and its header."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from . import _messages as pb
from ._names import IdColumn
from ._options import DEFAULT_SEGMENT_BYTES, Progress, Ties

_TIE_BREAKS = {None: "TIE_BREAK_UNSPECIFIED", "widest": "TIE_BREAK_WIDEST"}


@dataclass(frozen=True, kw_only=True)
class Query:
    coverage: int | None
    """K; for a sweep, its limit if it has one."""
    certificate: bool = False
    prices: bool = False
    ties: Ties = None
    trust_ids: bool = False
    id_column: IdColumn = None
    cost_decimals: int | None = None
    segment_bytes: int = DEFAULT_SEGMENT_BYTES
    progress: Progress | None = None

    @classmethod
    def of(cls, coverage: int | None, *layers: Mapping[str, Any]) -> "Query":
        """From options that have been checked. A later layer wins."""
        names = {field.name for field in fields(cls)}
        pairs = [pair for options in layers for pair in options.items()]
        given = {name: value for name, value in pairs if name in names and value is not None}
        return cls(coverage=coverage, **given)

    def solve_request(self, plan_count: int) -> bytes:
        header = pb.SolveHeader(
            required_coverage=self.coverage,
            plan_count=plan_count,
            want_certificate=bool(self.certificate),
            want_prices=bool(self.prices),
            want_mask=True,
            tie_break=_TIE_BREAKS[self.ties],
        )
        return pb.SolveRequest(header=header).SerializeToString()

    def sweep_request(self, plan_count: int) -> bytes:
        header = pb.SweepHeader(
            plan_count=plan_count,
            coverage_limit=self.coverage,
            tie_break=_TIE_BREAKS[self.ties],
        )
        return pb.SweepRequest(header=header).SerializeToString()
