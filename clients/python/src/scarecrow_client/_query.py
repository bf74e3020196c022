"""What a call asks, and its header."""

from dataclasses import dataclass
from typing import Literal

from . import _messages as pb
from ._values import COVERAGE, whole

Ties = Literal["widest"] | None
"""Which selection to return, where several cost the least."""

_TIE_BREAKS = {None: "TIE_BREAK_UNSPECIFIED", "widest": "TIE_BREAK_WIDEST"}


@dataclass(frozen=True, kw_only=True)
class Query:
    coverage: int | None
    """K; for a sweep, its limit if it has one."""
    certificate: bool = False
    prices: bool = False
    ties: Ties = None
    trust_ids: bool = False
    id_column: str | None = None

    def __post_init__(self) -> None:
        if self.ties not in _TIE_BREAKS:
            raise ValueError(f'ties must be "widest" or None, not {self.ties!r}')

    def solve_request(self, plan_count: int | None) -> bytes:
        header = pb.SolveHeader(
            required_coverage=whole(COVERAGE, self.coverage),
            plan_count=plan_count,
            want_certificate=self.certificate,
            want_prices=self.prices,
            tie_break=_TIE_BREAKS[self.ties],
            trust_ids=self.trust_ids,
        )
        return pb.SolveRequest(header=header).SerializeToString()

    def sweep_request(self, plan_count: int | None) -> bytes:
        field = COVERAGE._replace(name="coverage_limit")
        header = pb.SweepHeader(
            plan_count=plan_count,
            coverage_limit=None if self.coverage is None else whole(field, self.coverage),
            tie_break=_TIE_BREAKS[self.ties],
            trust_ids=self.trust_ids,
        )
        return pb.SweepRequest(header=header).SerializeToString()
