package scarecrow

import (
	"context"
	"iter"
	"math"
	"sync/atomic"
)

// A Direction tells which half-plane a plan protects, its boundary included.
type Direction uint8

// West protects every point with x' <= x, East x' >= x, South y' <= y, and North y' >= y.
const (
	West Direction = iota + 1
	East
	South
	North
)

// A Plan protects one half-plane, for a cost. X and Y must fit 32 bits, and Cost must be from 0 to 2^31 - 1.
type Plan struct {
	Direction  Direction
	X, Y, Cost int64
	// Key is set by [Plan.WithID] and [Plan.WithTextID]. It is exported so that encoders keep it.
	Key Key `json:"ID,omitzero"`
}

// Plans are a [Slice], [Columns] or a [Stream]. Those in memory must not change during a call.
type Plans interface {
	// read checks the plans, and gives them to take in blocks of up to size. It stops at the first error.
	read(ctx context.Context, size int, take func(*block) error) error
	all(yield func(Plan, error) bool)
}

// All yields the plans as they were given, for a fake [Solver] to read. It uses up a [Stream], as a call does.
func All(plans Plans) iter.Seq2[Plan, error] { return plans.all }

// A table has plans in memory, which can be read again.
type table interface {
	len() int
	// ids gives a look-up by row for the kind of id that the plans have, if they have any.
	ids() (idAt func(int) int64, textAt func(int) string)
}

// Slice gives the plans of a slice.
func Slice(plans []Plan) Plans { return slice(plans) }

// Stream gives plans that are read once, in constant memory, on the goroutine of the call. An error
// ends the call without an answer. A second call with the same stream is refused.
func Stream(plans iter.Seq2[Plan, error]) Plans { return &stream{plans: plans} }

// Columns are the fastest form of plans. All have one length, except that IDs may be nil.
type Columns struct {
	Directions    []Direction
	Xs, Ys, Costs []int32
	IDs           []int64
}

// A block has some checked plans. Only those of a stream need have their ids.
type block struct {
	Columns
	texts []string
	// The number of the first.
	first int64
}

func (b *block) append(direction Direction, x, y, cost int32) {
	b.Directions, b.Xs, b.Ys, b.Costs = append(b.Directions, direction), append(b.Xs, x), append(b.Ys, y), append(b.Costs, cost)
}

func (b *block) clear() {
	b.first += int64(len(b.Directions))
	b.Columns, b.texts = Columns{b.Directions[:0], b.Xs[:0], b.Ys[:0], b.Costs[:0], b.IDs[:0]}, b.texts[:0]
}

func (b *block) boundary(row int) int32 { return along(b.Directions[row], b.Xs[row], b.Ys[row]) }

// along picks the coordinate that matters, by arithmetic, since a branch would often be mispredicted.
func along(direction Direction, x, y int32) int32 { return x ^ (x^y)&-int32((direction-West)>>1) }

// rowsOf gives the listed rows, or all count if that is nil.
func rowsOf(listed []int32, count int) iter.Seq[int] {
	return func(yield func(int) bool) {
		if listed != nil {
			count = len(listed)
		}
		for row := range count {
			if listed != nil {
				row = int(listed[row])
			}
			if !yield(row) {
				return
			}
		}
	}
}

type slice []Plan

func (s slice) len() int { return len(s) }

func (s slice) all(yield func(Plan, error) bool) {
	for row := 0; row < len(s) && yield(s[row], nil); row++ {
	}
}

func (s slice) ids() (func(int) int64, func(int) string) {
	if len(s) == 0 || s[0].Key.kind == noID {
		return nil, nil
	} else if s[0].Key.kind == textID {
		return nil, func(row int) string { return s[row].Key.text }
	}
	return func(row int) int64 { return s[row].Key.integer }, nil
}

func (s slice) read(ctx context.Context, size int, take func(*block) error) error {
	size = min(size, len(s))
	directions, xs, ys, costs := make([]Direction, size), make([]int32, size), make([]int32, size), make([]int32, size)
	for start := 0; start < len(s); start += size {
		some, kind := s[start:min(start+size, len(s))], s[0].Key.kind
		directions, xs, ys, costs := directions[:len(some)], xs[:len(some)], ys[:len(some)], costs[:len(some)]
		for row := range some {
			plan := &some[row]
			if !plan.isValid() || !plan.hasIDOf(kind) {
				return plan.refusal(int64(start+row+1), kind)
			}
			directions[row], xs[row], ys[row], costs[row] = plan.Direction, int32(plan.X), int32(plan.Y), int32(plan.Cost)
		}
		if err := takeUnlessEnded(ctx, take, &block{Columns: Columns{directions, xs, ys, costs, nil}, first: int64(start + 1)}); err != nil {
			return err
		}
	}
	return nil
}

func takeUnlessEnded(ctx context.Context, take func(*block) error, plans *block) error {
	if err := ended(ctx); err != nil || len(plans.Directions) == 0 {
		return err
	}
	return take(plans)
}

type stream struct {
	plans    iter.Seq2[Plan, error]
	wasBegun atomic.Bool
}

func (s *stream) all(yield func(Plan, error) bool) {
	// Its leftover rows would get an answer.
	if s.wasBegun.Swap(true) {
		yield(Plan{}, invalid("an earlier call has read from this source of plans; give a new one"))
	} else {
		s.plans(yield)
	}
}

func (s *stream) read(ctx context.Context, size int, take func(*block) error) error {
	// Asking the context takes longer than packing a plan.
	var hasEnded atomic.Bool
	defer context.AfterFunc(ctx, func() { hasEnded.Store(true) })()
	waiting := &block{first: 1}
	var kind idKind
	for plan, err := range s.all {
		number := waiting.first + int64(len(waiting.Directions))
		if number == 1 {
			kind = plan.Key.kind
		}
		if err != nil {
			return err
		} else if !plan.isValid() || !plan.hasIDOf(kind) {
			return plan.refusal(number, kind)
		}
		waiting.append(plan.Direction, int32(plan.X), int32(plan.Y), int32(plan.Cost))
		if kind == integerID {
			waiting.IDs = append(waiting.IDs, plan.Key.integer)
		} else if kind == textID {
			waiting.texts = append(waiting.texts, plan.Key.text)
		}
		if len(waiting.Directions) == size || hasEnded.Load() {
			if err := takeUnlessEnded(ctx, take, waiting); err != nil {
				return err
			}
			waiting.clear()
		}
	}
	return takeUnlessEnded(ctx, take, waiting)
}

func (c Columns) len() int { return len(c.Directions) }

func (c Columns) ids() (func(int) int64, func(int) string) {
	if len(c.IDs) == 0 || len(c.IDs) != c.len() {
		return nil, nil
	}
	return func(row int) int64 { return c.IDs[row] }, nil
}

func (c Columns) checkLengths() error {
	count := c.len()
	if len(c.Xs) != count || len(c.Ys) != count || len(c.Costs) != count || c.IDs != nil && len(c.IDs) != count {
		return invalid("the columns differ in length: %d directions, %d xs, %d ys, %d costs and %d ids",
			count, len(c.Xs), len(c.Ys), len(c.Costs), len(c.IDs))
	}
	return nil
}

func (c Columns) all(yield func(Plan, error) bool) {
	if err := c.checkLengths(); err != nil {
		yield(Plan{}, err)
		return
	}
	for row, direction := range c.Directions {
		plan := Plan{Direction: direction, X: int64(c.Xs[row]), Y: int64(c.Ys[row]), Cost: int64(c.Costs[row])}
		if c.IDs != nil {
			plan = plan.WithID(c.IDs[row])
		}
		if !yield(plan, nil) {
			return
		}
	}
}

func (c Columns) read(ctx context.Context, size int, take func(*block) error) error {
	if err := c.checkLengths(); err != nil {
		return err
	}
	count := c.len()
	for start := 0; start < count; start += size {
		end := min(start+size, count)
		some := Columns{c.Directions[start:end], c.Xs[start:end], c.Ys[start:end], c.Costs[start:end], nil}
		costs := some.Costs[:len(some.Directions)]
		for row, direction := range some.Directions {
			if direction-West > North-West || costs[row] < 0 {
				return Plan{Direction: direction, Cost: int64(costs[row])}.refusal(int64(start+row+1), noID)
			}
		}
		if err := takeUnlessEnded(ctx, take, &block{Columns: some, first: int64(start + 1)}); err != nil {
			return err
		}
	}
	return nil
}

func fits(value int64) bool { return value == int64(int32(value)) }

func (p *Plan) isValid() bool {
	return p.Direction-West <= North-West && fits(p.X) && fits(p.Y) && uint64(p.Cost) <= math.MaxInt32
}

func (p *Plan) hasIDOf(kind idKind) bool {
	return p.Key.kind == kind && (kind != textID || p.Key.text != "")
}

// refusal names the first bad field of a plan that should have an id of this kind.
func (p Plan) refusal(number int64, kind idKind) error {
	const between = "plan %d: %s is %d, but must be between %d and %d"
	switch {
	case p.Direction-West > North-West:
		return invalid(between, number, "direction", p.Direction, West, North)
	case !fits(p.X):
		return invalid(between, number, "x", p.X, math.MinInt32, math.MaxInt32)
	case !fits(p.Y):
		return invalid(between, number, "y", p.Y, math.MinInt32, math.MaxInt32)
	case !p.isValid():
		return invalid(between, number, "cost", p.Cost, 0, math.MaxInt32)
	case p.Key.kind == kind:
		return invalid("plan %d: id is missing", number)
	case p.Key.kind != noID && kind != noID:
		return invalid("plan %d: id is %s, unlike plan 1; give every plan an id of one kind", number,
			map[idKind]string{integerID: "an integer", textID: "text"}[p.Key.kind])
	default:
		return invalid("plan %d: id is %s, unlike plan 1; give every plan an id, or none", number,
			map[bool]string{true: "set", false: "missing"}[kind == noID])
	}
}
