package scarecrow

import (
	"context"
	"encoding/binary"
	"hash/maphash"
	"math/bits"
)

const (
	// A bucket's table then stays in the processor's cache.
	hashesPerBucket = 1 << 16
	// All buckets together hold this much before they write it, unless each would hold too little.
	waitingBytes, minWriteBytes = 4 << 20, 2 << 10
	// No more repeated hashes are looked up in one scan.
	maxSuspects = 1 << 12
)

func repeatError(plan int64, id any, first int64) error {
	return invalid("plan %d: id %#v repeats the id of plan %d; ids must be unique", plan, id, first)
}

// refuseRepeats looks for a repeat among count ids in memory. numberAt gives their plans' rising numbers.
func refuseRepeats[ID int64 | string](ctx context.Context, count int, idAt func(int) ID, numberAt func(int) int64) error {
	rising := 1
	for rising < count && idAt(rising-1) < idAt(rising) {
		rising++
	}
	if rising >= count {
		return nil
	}
	// A slot holds an index plus 1. This table takes a fraction of the time of a map or a sort.
	slots := make([]int, 1<<bits.Len(uint(count+count/2)))
	seed := maphash.MakeSeed()
	for index := range count {
		if index%(1<<16) == 0 && ctx.Err() != nil {
			return ended(ctx)
		}
		id := idAt(index)
		slot := int(maphash.Comparable(seed, id)) & (len(slots) - 1)
		for ; slots[slot] != 0; slot = (slot + 1) & (len(slots) - 1) {
			if idAt(slots[slot]-1) == id {
				return repeatError(numberAt(index), id, numberAt(slots[slot]-1))
			}
		}
		slots[slot] = index + 1
	}
	return nil
}

// repeatedHashes finds the odd hashes that occur more than once among the count that scan gives: all
// of them, or maxSuspects. They are dealt into buckets in a temporary file, so that equal ones meet
// in a bucket that is small enough for a table.
func repeatedHashes(ctx context.Context, count int64, scan func(add func(hash uint64)) error) (map[uint64]bool, error) {
	type bucket struct {
		waiting []byte
		written []record
	}
	buckets := make([]bucket, count/hashesPerBucket+1)
	writeBytes := max(minWriteBytes, waitingBytes/len(buckets))
	var file spool
	defer file.close()
	var failure error
	if err := scan(func(hash uint64) {
		own := &buckets[(hash>>32)*uint64(len(buckets))>>32]
		if own.waiting = binary.LittleEndian.AppendUint64(own.waiting, hash); len(own.waiting) >= writeBytes && failure == nil {
			var stored record
			stored, failure = file.store(own.waiting)
			own.written, own.waiting = append(own.written, stored), make([]byte, 0, writeBytes+8)
		}
	}); err != nil {
		return nil, err
	}

	repeated := map[uint64]bool{}
	slots := make([]uint64, 2<<bits.Len64(uint64(min(count, hashesPerBucket))))
	enter := func(bytes []byte) {
		for ; len(bytes) >= 8; bytes = bytes[8:] {
			hash := binary.LittleEndian.Uint64(bytes)
			slot := int(hash>>1) & (len(slots) - 1)
			for slots[slot] != 0 && slots[slot] != hash {
				slot = (slot + 1) & (len(slots) - 1)
			}
			if slots[slot] == hash && len(repeated) < maxSuspects {
				repeated[hash] = true
			}
			slots[slot] = hash
		}
	}
	for _, own := range buckets {
		clear(slots)
		enter(own.waiting)
		for _, stored := range own.written {
			if failure != nil {
				return nil, failure
			}
			var bytes []byte
			bytes, failure = file.load(stored)
			enter(bytes)
		}
		if ctx.Err() != nil {
			return nil, ended(ctx)
		}
	}
	return repeated, failure
}
