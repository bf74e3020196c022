package scarecrow

import (
	"encoding/binary"
	"iter"
	"math"
	"slices"
	"sync/atomic"
	"time"

	pb "scarecrow/v1"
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
	hasID      bool
	X, Y, Cost int64
	id         int64
}

// WithID names the plan. Give every plan a unique id, or none. Plans without are numbered from 1.
func (p Plan) WithID(id int64) Plan {
	p.id = id
	p.hasID = true
	return p
}

// ID returns the plan's id, if it has one.
func (p Plan) ID() (id int64, ok bool) { return p.id, p.hasID }

// Plans are a [Slice], [Columns] or a [Stream].
type Plans interface {
	// batches checks the plans, and packs them. Those of held plans have no ids.
	batches(size int) iter.Seq2[*pb.PlanColumns, error]
}

// held are plans in memory. They can be read again, and their ids never reach the server.
type held interface {
	Plans
	count() int
	// idAt is nil if they have no ids.
	idAt() func(row int) int64
}

// Slice gives the plans of a slice.
func Slice(plans []Plan) Plans { return slice(plans) }

// Stream gives plans that are read once, in constant memory. An error ends the call without an answer.
func Stream(plans iter.Seq2[Plan, error]) Plans { return stream(plans) }

// Columns are the fastest form of plans. All have one length, except that IDs may be nil.
type Columns struct {
	Directions    []Direction
	Xs, Ys, Costs []int32
	IDs           []int64
}

type slice []Plan

func (s slice) count() int { return len(s) }

func (s slice) idAt() func(int) int64 {
	if len(s) == 0 || !s[0].hasID {
		return nil
	}
	return func(row int) int64 { return s[row].id }
}

func (s slice) batches(size int) iter.Seq2[*pb.PlanColumns, error] {
	return func(yield func(*pb.PlanColumns, error) bool) {
		for start := 0; start < len(s); start += size {
			if !yield(pack(s[start:min(start+size, len(s))], int64(start), s[0].hasID)) {
				return
			}
		}
	}
}

type stream iter.Seq2[Plan, error]

// A slow source's plans go on after this long, so that a server that is waiting sees no stall.
const maxWait = 100 * time.Millisecond

func (s stream) batches(size int) iter.Seq2[*pb.PlanColumns, error] {
	return func(yield func(*pb.PlanColumns, error) bool) {
		var waiting []Plan
		var before int64
		var hasIDs bool
		// Reading the clock takes longer than packing a plan.
		var isDue atomic.Bool
		timer := time.AfterFunc(maxWait, func() { isDue.Store(true) })
		defer timer.Stop()
		flush := func() bool {
			hasIDs = hasIDs || before == 0 && waiting[0].hasID
			batch, err := pack(waiting, before, hasIDs)
			for index := 0; err == nil && hasIDs && index < len(waiting); index++ {
				batch.Ids = binary.LittleEndian.AppendUint64(slices.Grow(batch.Ids, 8*(len(waiting)-index)), uint64(waiting[index].id))
			}
			before += int64(len(waiting))
			waiting = waiting[:0]
			goesOn := yield(batch, err)
			isDue.Store(false)
			timer.Reset(maxWait)
			return goesOn
		}
		for plan, err := range s {
			if err != nil {
				yield(nil, err)
				return
			}
			waiting = append(waiting, plan)
			if (len(waiting) == size || isDue.Load()) && !flush() {
				return
			}
		}
		if len(waiting) > 0 {
			flush()
		}
	}
}

func (c Columns) count() int { return len(c.Directions) }

func (c Columns) idAt() func(int) int64 {
	if len(c.IDs) == 0 || len(c.IDs) != c.count() {
		return nil
	}
	return func(row int) int64 { return c.IDs[row] }
}

func (c Columns) batches(size int) iter.Seq2[*pb.PlanColumns, error] {
	return func(yield func(*pb.PlanColumns, error) bool) {
		count := c.count()
		if len(c.Xs) != count || len(c.Ys) != count || len(c.Costs) != count || c.IDs != nil && len(c.IDs) != count {
			yield(nil, invalid("the columns differ in length: %d directions, %d xs, %d ys, %d costs and %d ids",
				count, len(c.Xs), len(c.Ys), len(c.Costs), len(c.IDs)))
			return
		}
		for start := 0; start < count; start += size {
			if !yield(c.pack(start, min(start+size, count))) {
				return
			}
		}
	}
}

func (c Columns) pack(start, end int) (*pb.PlanColumns, error) {
	batch := newBatch(end - start)
	costs := c.Costs[start:end]
	for index, direction := range c.Directions[start:end] {
		if direction-West > North-West || costs[index] < 0 {
			return nil, Plan{Direction: direction, Cost: int64(costs[index])}.refusal(int64(start + index + 1))
		}
		batch.Directions[index] = byte(direction)
	}
	putInt32s(batch.Xs, c.Xs[start:end])
	putInt32s(batch.Ys, c.Ys[start:end])
	putInt32s(batch.Costs, costs)
	return batch, nil
}

// putInt32s takes eight values at a time, since bounds checks would cost as much as the copying.
func putInt32s(bytes []byte, values []int32) {
	pair := func(low, high int32) uint64 { return uint64(uint32(low)) | uint64(high)<<32 }
	for ; len(values) >= 8 && len(bytes) >= 32; values, bytes = values[8:], bytes[32:] {
		binary.LittleEndian.PutUint64(bytes[:8], pair(values[0], values[1]))
		binary.LittleEndian.PutUint64(bytes[8:16], pair(values[2], values[3]))
		binary.LittleEndian.PutUint64(bytes[16:24], pair(values[4], values[5]))
		binary.LittleEndian.PutUint64(bytes[24:32], pair(values[6], values[7]))
	}
	for index, value := range values {
		binary.LittleEndian.PutUint32(bytes[4*index:], uint32(value))
	}
}

func newBatch(count int) *pb.PlanColumns {
	bytes := make([]byte, 13*count)
	return &pb.PlanColumns{Xs: bytes[:4*count], Ys: bytes[4*count : 8*count], Costs: bytes[8*count : 12*count], Directions: bytes[12*count:]}
}

// pack leaves the ids out. before is the number of plans that have come earlier.
func pack(plans []Plan, before int64, hasIDs bool) (*pb.PlanColumns, error) {
	batch := newBatch(len(plans))
	directions, xs, ys, costs := batch.Directions, batch.Xs, batch.Ys, batch.Costs
	for index := range plans {
		plan := &plans[index]
		if !plan.isValid() {
			return nil, plan.refusal(before + int64(index) + 1)
		}
		if plan.hasID != hasIDs {
			return nil, invalid("plan %d: id is %s, unlike plan 1; give every plan an id, or none",
				before+int64(index)+1, map[bool]string{true: "set", false: "missing"}[plan.hasID])
		}
		directions[index] = byte(plan.Direction)
		binary.LittleEndian.PutUint32(xs[4*index:], uint32(plan.X))
		binary.LittleEndian.PutUint32(ys[4*index:], uint32(plan.Y))
		binary.LittleEndian.PutUint32(costs[4*index:], uint32(plan.Cost))
	}
	return batch, nil
}

func fits(value int64) bool { return value == int64(int32(value)) }

func (p *Plan) isValid() bool {
	return p.Direction-West <= North-West && fits(p.X) && fits(p.Y) && uint64(p.Cost) <= math.MaxInt32
}

// refusal names the first bad field of a plan that is not valid.
func (p Plan) refusal(number int64) error {
	const between = "plan %d: %s is %d, but must be between %d and %d"
	switch {
	case p.Direction-West > North-West:
		return invalid(between, number, "direction", p.Direction, West, North)
	case !fits(p.X):
		return invalid(between, number, "x", p.X, math.MinInt32, math.MaxInt32)
	case !fits(p.Y):
		return invalid(between, number, "y", p.Y, math.MinInt32, math.MaxInt32)
	default:
		return invalid(between, number, "cost", p.Cost, 0, math.MaxInt32)
	}
}
