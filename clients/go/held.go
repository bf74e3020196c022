package scarecrow

import (
	"encoding/binary"

	pb "scarecrow/v1"
)

const planBytes = 9

// held has the plans that can still matter, with their numbers. Any call with them can be sent again.
// An entry has what pack makes, and then the numbers, unless those follow each other.
type held struct {
	shelf
	chunkPlans int
	// The newest plans, which are still too few for an entry.
	filling block
	numbers []int64
}

func newHeld(chunkPlans, bytesInMemory int) *held {
	return &held{shelf: shelf{spool: spool{room: bytesInMemory}}, chunkPlans: chunkPlans}
}

func (h *held) len() int64 { return h.count + int64(len(h.numbers)) }

// hold adds the plans in these rows, or all if rows is nil.
func (h *held) hold(plans *block, rows []int32) error {
	count := len(plans.Directions)
	if rows == nil && count >= h.chunkPlans/4 {
		if err := h.seal(); err != nil {
			return err
		}
		return h.add(pack(plans, 0), count, plans.first)
	}
	for row := range rowsOf(rows, count) {
		if err := h.push(plans.first+int64(row), plans.Directions[row], plans.boundary(row), plans.Costs[row]); err != nil {
			return err
		}
	}
	return nil
}

func (h *held) push(number int64, direction Direction, boundary, cost int32) error {
	h.filling.append(direction, boundary, boundary, cost)
	if h.numbers = append(h.numbers, number); len(h.numbers) < h.chunkPlans {
		return nil
	}
	return h.seal()
}

// seal must come between holding plans and using them.
func (h *held) seal() error {
	count := len(h.numbers)
	if count == 0 {
		return nil
	}
	listed, first := h.numbers, int64(0)
	if listed[count-1]-listed[0] == int64(count-1) {
		listed, first = nil, listed[0]
	}
	bytes := pack(&h.filling, 8*len(listed))
	for _, number := range listed {
		bytes = binary.LittleEndian.AppendUint64(bytes, uint64(number))
	}
	h.filling.clear()
	h.numbers = h.numbers[:0]
	return h.add(bytes, count, first)
}

// sample gives entries that are spread evenly, and have at least one plan in every step.
func (h *held) sample(step int64) load {
	var chosen []entry
	var seen, count int64
	for _, one := range h.entries {
		if seen += int64(one.count); step*count < seen {
			chosen, count = append(chosen, one), count+int64(one.count)
		}
	}
	return load{count, func(send func(*pb.PlanColumns) error) error {
		for _, one := range chosen {
			bytes, err := h.load(one.record)
			if err == nil {
				err = send(columnsOf(bytes, one.count))
			}
			if err != nil {
				return err
			}
		}
		return nil
	}}
}

func numberIn(from entry, bytes []byte, row int32) int64 {
	if from.first > 0 {
		return from.first + int64(row)
	}
	return int64(binary.LittleEndian.Uint64(bytes[planBytes*from.count+8*int(row):]))
}

// numbersAt gives the numbers of the plans at these rising places.
func (h *held) numbersAt(places []int64) ([]int64, error) {
	numbers := make([]int64, 0, len(places))
	err := h.find(places, func(from entry, bytes []byte, rows []int32) error {
		for _, row := range rows {
			numbers = append(numbers, numberIn(from, bytes, row))
		}
		return nil
	})
	return numbers, err
}

// copyTo adds the plans at these rising places to kept.
func (h *held) copyTo(kept *held, places []int64) error {
	return h.find(places, func(from entry, bytes []byte, rows []int32) (err error) {
		plans := columnsOf(bytes, from.count)
		at := func(column []byte, row int32) int32 { return int32(binary.LittleEndian.Uint32(column[4*row:])) }
		for _, row := range rows {
			if err == nil {
				err = kept.push(numberIn(from, bytes, row), Direction(plans.Directions[row]), at(plans.Boundaries, row), at(plans.Costs, row))
			}
		}
		return err
	})
}

// pack gives the boundaries, costs and directions as on the wire, with room for extra bytes.
func pack(plans *block, extra int) []byte {
	count := len(plans.Directions)
	bytes := make([]byte, planBytes*count, planBytes*count+extra)
	to := columnsOf(bytes, count)
	directions, boundaries, costs := to.Directions[:count], to.Boundaries, to.Costs
	xs, ys, given := plans.Xs[:count], plans.Ys[:count], plans.Costs[:count]
	for row, direction := range plans.Directions {
		directions[row] = byte(direction)
		binary.LittleEndian.PutUint32(boundaries[4*row:4*row+4:4*row+4], uint32(along(direction, xs[row], ys[row])))
		binary.LittleEndian.PutUint32(costs[4*row:4*row+4:4*row+4], uint32(given[row]))
	}
	return bytes
}

func columnsOf(bytes []byte, count int) *pb.PlanColumns {
	return &pb.PlanColumns{Boundaries: bytes[:4*count], Costs: bytes[4*count : 8*count], Directions: bytes[8*count : 9*count]}
}
