from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Direction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DIRECTION_UNSPECIFIED: _ClassVar[Direction]
    DIRECTION_WEST: _ClassVar[Direction]
    DIRECTION_EAST: _ClassVar[Direction]
    DIRECTION_SOUTH: _ClassVar[Direction]
    DIRECTION_NORTH: _ClassVar[Direction]

class TieBreak(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    TIE_BREAK_UNSPECIFIED: _ClassVar[TieBreak]
    TIE_BREAK_WIDEST: _ClassVar[TieBreak]

class SolveStatus(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SOLVE_STATUS_UNSPECIFIED: _ClassVar[SolveStatus]
    SOLVE_STATUS_OPTIMAL: _ClassVar[SolveStatus]
    SOLVE_STATUS_INFEASIBLE: _ClassVar[SolveStatus]
DIRECTION_UNSPECIFIED: Direction
DIRECTION_WEST: Direction
DIRECTION_EAST: Direction
DIRECTION_SOUTH: Direction
DIRECTION_NORTH: Direction
TIE_BREAK_UNSPECIFIED: TieBreak
TIE_BREAK_WIDEST: TieBreak
SOLVE_STATUS_UNSPECIFIED: SolveStatus
SOLVE_STATUS_OPTIMAL: SolveStatus
SOLVE_STATUS_INFEASIBLE: SolveStatus

class Plan(_message.Message):
    __slots__ = ("direction", "x", "y", "cost", "id")
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    COST_FIELD_NUMBER: _ClassVar[int]
    ID_FIELD_NUMBER: _ClassVar[int]
    direction: Direction
    x: int
    y: int
    cost: int
    id: int
    def __init__(self, direction: _Optional[_Union[Direction, str]] = ..., x: _Optional[int] = ..., y: _Optional[int] = ..., cost: _Optional[int] = ..., id: _Optional[int] = ...) -> None: ...

class PlanColumns(_message.Message):
    __slots__ = ("directions", "xs", "ys", "costs", "ids", "boundaries")
    DIRECTIONS_FIELD_NUMBER: _ClassVar[int]
    XS_FIELD_NUMBER: _ClassVar[int]
    YS_FIELD_NUMBER: _ClassVar[int]
    COSTS_FIELD_NUMBER: _ClassVar[int]
    IDS_FIELD_NUMBER: _ClassVar[int]
    BOUNDARIES_FIELD_NUMBER: _ClassVar[int]
    directions: bytes
    xs: bytes
    ys: bytes
    costs: bytes
    ids: bytes
    boundaries: bytes
    def __init__(self, directions: _Optional[bytes] = ..., xs: _Optional[bytes] = ..., ys: _Optional[bytes] = ..., costs: _Optional[bytes] = ..., ids: _Optional[bytes] = ..., boundaries: _Optional[bytes] = ...) -> None: ...

class SolveHeader(_message.Message):
    __slots__ = ("required_coverage", "plan_count", "want_certificate", "tie_break", "trust_ids", "want_prices", "want_mask")
    REQUIRED_COVERAGE_FIELD_NUMBER: _ClassVar[int]
    PLAN_COUNT_FIELD_NUMBER: _ClassVar[int]
    WANT_CERTIFICATE_FIELD_NUMBER: _ClassVar[int]
    TIE_BREAK_FIELD_NUMBER: _ClassVar[int]
    TRUST_IDS_FIELD_NUMBER: _ClassVar[int]
    WANT_PRICES_FIELD_NUMBER: _ClassVar[int]
    WANT_MASK_FIELD_NUMBER: _ClassVar[int]
    required_coverage: int
    plan_count: int
    want_certificate: bool
    tie_break: TieBreak
    trust_ids: bool
    want_prices: bool
    want_mask: bool
    def __init__(self, required_coverage: _Optional[int] = ..., plan_count: _Optional[int] = ..., want_certificate: _Optional[bool] = ..., tie_break: _Optional[_Union[TieBreak, str]] = ..., trust_ids: _Optional[bool] = ..., want_prices: _Optional[bool] = ..., want_mask: _Optional[bool] = ...) -> None: ...

class SolveRequest(_message.Message):
    __slots__ = ("header", "plans", "columns")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    PLANS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    header: SolveHeader
    plans: _containers.RepeatedCompositeFieldContainer[Plan]
    columns: PlanColumns
    def __init__(self, header: _Optional[_Union[SolveHeader, _Mapping]] = ..., plans: _Optional[_Iterable[_Union[Plan, _Mapping]]] = ..., columns: _Optional[_Union[PlanColumns, _Mapping]] = ...) -> None: ...

class SolveResponse(_message.Message):
    __slots__ = ("status", "total_cost", "selected_plan_ids", "plan_count", "shortfall", "certificate", "break_even_costs", "entry_prices", "selected_mask")
    STATUS_FIELD_NUMBER: _ClassVar[int]
    TOTAL_COST_FIELD_NUMBER: _ClassVar[int]
    SELECTED_PLAN_IDS_FIELD_NUMBER: _ClassVar[int]
    PLAN_COUNT_FIELD_NUMBER: _ClassVar[int]
    SHORTFALL_FIELD_NUMBER: _ClassVar[int]
    CERTIFICATE_FIELD_NUMBER: _ClassVar[int]
    BREAK_EVEN_COSTS_FIELD_NUMBER: _ClassVar[int]
    ENTRY_PRICES_FIELD_NUMBER: _ClassVar[int]
    SELECTED_MASK_FIELD_NUMBER: _ClassVar[int]
    status: SolveStatus
    total_cost: int
    selected_plan_ids: _containers.RepeatedScalarFieldContainer[int]
    plan_count: int
    shortfall: Shortfall
    certificate: _containers.RepeatedCompositeFieldContainer[Witness]
    break_even_costs: _containers.RepeatedScalarFieldContainer[int]
    entry_prices: _containers.RepeatedCompositeFieldContainer[EntryPrice]
    selected_mask: _containers.RepeatedScalarFieldContainer[bytes]
    def __init__(self, status: _Optional[_Union[SolveStatus, str]] = ..., total_cost: _Optional[int] = ..., selected_plan_ids: _Optional[_Iterable[int]] = ..., plan_count: _Optional[int] = ..., shortfall: _Optional[_Union[Shortfall, _Mapping]] = ..., certificate: _Optional[_Iterable[_Union[Witness, _Mapping]]] = ..., break_even_costs: _Optional[_Iterable[int]] = ..., entry_prices: _Optional[_Iterable[_Union[EntryPrice, _Mapping]]] = ..., selected_mask: _Optional[_Iterable[bytes]] = ...) -> None: ...

class EntryPrice(_message.Message):
    __slots__ = ("direction", "boundary", "price")
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    BOUNDARY_FIELD_NUMBER: _ClassVar[int]
    PRICE_FIELD_NUMBER: _ClassVar[int]
    direction: Direction
    boundary: int
    price: int
    def __init__(self, direction: _Optional[_Union[Direction, str]] = ..., boundary: _Optional[int] = ..., price: _Optional[int] = ...) -> None: ...

class Shortfall(_message.Message):
    __slots__ = ("max_coverage", "x", "y")
    MAX_COVERAGE_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    max_coverage: int
    x: float
    y: float
    def __init__(self, max_coverage: _Optional[int] = ..., x: _Optional[float] = ..., y: _Optional[float] = ...) -> None: ...

class Witness(_message.Message):
    __slots__ = ("x", "y", "weight")
    X_FIELD_NUMBER: _ClassVar[int]
    Y_FIELD_NUMBER: _ClassVar[int]
    WEIGHT_FIELD_NUMBER: _ClassVar[int]
    x: float
    y: float
    weight: int
    def __init__(self, x: _Optional[float] = ..., y: _Optional[float] = ..., weight: _Optional[int] = ...) -> None: ...

class SweepHeader(_message.Message):
    __slots__ = ("plan_count", "coverage_limit", "tie_break", "trust_ids")
    PLAN_COUNT_FIELD_NUMBER: _ClassVar[int]
    COVERAGE_LIMIT_FIELD_NUMBER: _ClassVar[int]
    TIE_BREAK_FIELD_NUMBER: _ClassVar[int]
    TRUST_IDS_FIELD_NUMBER: _ClassVar[int]
    plan_count: int
    coverage_limit: int
    tie_break: TieBreak
    trust_ids: bool
    def __init__(self, plan_count: _Optional[int] = ..., coverage_limit: _Optional[int] = ..., tie_break: _Optional[_Union[TieBreak, str]] = ..., trust_ids: _Optional[bool] = ...) -> None: ...

class SweepRequest(_message.Message):
    __slots__ = ("header", "plans", "columns")
    HEADER_FIELD_NUMBER: _ClassVar[int]
    PLANS_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    header: SweepHeader
    plans: _containers.RepeatedCompositeFieldContainer[Plan]
    columns: PlanColumns
    def __init__(self, header: _Optional[_Union[SweepHeader, _Mapping]] = ..., plans: _Optional[_Iterable[_Union[Plan, _Mapping]]] = ..., columns: _Optional[_Union[PlanColumns, _Mapping]] = ...) -> None: ...

class SweepResponse(_message.Message):
    __slots__ = ("total_costs", "added_plan_ids", "plan_count", "max_coverage")
    TOTAL_COSTS_FIELD_NUMBER: _ClassVar[int]
    ADDED_PLAN_IDS_FIELD_NUMBER: _ClassVar[int]
    PLAN_COUNT_FIELD_NUMBER: _ClassVar[int]
    MAX_COVERAGE_FIELD_NUMBER: _ClassVar[int]
    total_costs: _containers.RepeatedScalarFieldContainer[int]
    added_plan_ids: _containers.RepeatedScalarFieldContainer[int]
    plan_count: int
    max_coverage: int
    def __init__(self, total_costs: _Optional[_Iterable[int]] = ..., added_plan_ids: _Optional[_Iterable[int]] = ..., plan_count: _Optional[int] = ..., max_coverage: _Optional[int] = ...) -> None: ...

class ShortlistResponse(_message.Message):
    __slots__ = ("chunks", "plan_count", "screen")
    CHUNKS_FIELD_NUMBER: _ClassVar[int]
    PLAN_COUNT_FIELD_NUMBER: _ClassVar[int]
    SCREEN_FIELD_NUMBER: _ClassVar[int]
    chunks: _containers.RepeatedCompositeFieldContainer[PlanColumns]
    plan_count: int
    screen: _containers.RepeatedCompositeFieldContainer[EntryPrice]
    def __init__(self, chunks: _Optional[_Iterable[_Union[PlanColumns, _Mapping]]] = ..., plan_count: _Optional[int] = ..., screen: _Optional[_Iterable[_Union[EntryPrice, _Mapping]]] = ...) -> None: ...

class GetLimitsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class GetLimitsResponse(_message.Message):
    __slots__ = ("version", "max_plans", "max_message_bytes", "suggested_chunk_plans")
    VERSION_FIELD_NUMBER: _ClassVar[int]
    MAX_PLANS_FIELD_NUMBER: _ClassVar[int]
    MAX_MESSAGE_BYTES_FIELD_NUMBER: _ClassVar[int]
    SUGGESTED_CHUNK_PLANS_FIELD_NUMBER: _ClassVar[int]
    version: str
    max_plans: int
    max_message_bytes: int
    suggested_chunk_plans: int
    def __init__(self, version: _Optional[str] = ..., max_plans: _Optional[int] = ..., max_message_bytes: _Optional[int] = ..., suggested_chunk_plans: _Optional[int] = ...) -> None: ...
