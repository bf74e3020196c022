package scarecrow

import (
	"context"
	"hash/maphash"
	"math/bits"
)

// refuseRepeats looks for a repeat among the ids of count plans. rowAt gives their rising rows.
func refuseRepeats(ctx context.Context, count int, rowAt func(int) int, idAt func(int) int64) error {
	rising := 1
	for rising < count && idAt(rowAt(rising-1)) < idAt(rowAt(rising)) {
		rising++
	}
	if rising >= count {
		return nil
	}
	// A slot holds a row plus 1. This table takes a fraction of the time of a map or a sort.
	slots := make([]int, 1<<bits.Len(uint(count+count/2)))
	seed := maphash.MakeSeed()
	for index := range count {
		if index%(1<<16) == 0 && ctx.Err() != nil {
			return ended(ctx)
		}
		row := rowAt(index)
		id := idAt(row)
		slot := int(maphash.Comparable(seed, id)) & (len(slots) - 1)
		for ; slots[slot] != 0; slot = (slot + 1) & (len(slots) - 1) {
			if idAt(slots[slot]-1) == id {
				return invalid("plan %d: id %d repeats the id of plan %d; ids must be unique", row+1, id, slots[slot])
			}
		}
		slots[slot] = row + 1
	}
	return nil
}
