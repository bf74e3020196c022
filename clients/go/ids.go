package scarecrow

import (
	"context"
	"encoding/binary"
	"hash/maphash"
	"math"
)

const idBytesInMemory = 4 << 20

// named are some of the caller's plans. Of the two kinds of id, one is nil.
type named struct {
	rows  []int
	ids   []int64
	texts []string
}

// keptIDs are the ids of a stream, as keys: the eight bytes of an integer, or text after its length.
type keptIDs struct {
	shelf
	areText bool
	// Integers that rise need no further check.
	mayRepeat bool
	last      int64
}

func newKeptIDs(areText bool) *keptIDs {
	return &keptIDs{shelf: shelf{spool: spool{room: idBytesInMemory}}, areText: areText, mayRepeat: areText, last: math.MinInt64}
}

// keep adds the ids in these rows, or all if rows is nil.
func (k *keptIDs) keep(plans *block, rows []int32) error {
	count := len(rows)
	if rows == nil {
		count = len(plans.Directions)
	} else if count == 0 {
		return nil
	}
	bytes := make([]byte, 0, 8*count)
	for row := range rowsOf(rows, count) {
		if k.areText {
			bytes = append(binary.AppendUvarint(bytes, uint64(len(plans.texts[row]))), plans.texts[row]...)
			continue
		}
		bytes = binary.LittleEndian.AppendUint64(bytes, uint64(plans.IDs[row]))
		k.mayRepeat = k.mayRepeat || plans.IDs[row] <= k.last
		k.last = plans.IDs[row]
	}
	return k.add(bytes, count, 0)
}

// cut splits the first key off an entry's bytes, without its length.
func (k *keptIDs) cut(bytes []byte) (key, rest []byte) {
	if !k.areText {
		return bytes[:8], bytes[8:]
	}
	length, width := binary.Uvarint(bytes)
	return bytes[width:][:length], bytes[width:][length:]
}

// at looks up the ids at these rising places among those kept.
func (k *keptIDs) at(places []int64) (found named, err error) {
	err = k.find(places, func(_ entry, bytes []byte, rows []int32) error {
		var key []byte
		next := int32(0)
		for _, row := range rows {
			if !k.areText {
				found.ids = append(found.ids, int64(binary.LittleEndian.Uint64(bytes[8*row:])))
				continue
			}
			for ; next <= row; next++ {
				key, bytes = k.cut(bytes)
			}
			found.texts = append(found.texts, string(key))
		}
		return nil
	})
	return found, err
}

// copyTo adds the ids at these rising places to kept.
func (k *keptIDs) copyTo(kept *keptIDs, places []int64) (err error) {
	const step = 1 << 15
	for start := 0; start < len(places) && err == nil; start += step {
		some := places[start:min(start+step, len(places))]
		var found named
		if found, err = k.at(some); err == nil {
			err = kept.keep(&block{Columns: Columns{Directions: make([]Direction, len(some)), IDs: found.ids}, texts: found.texts}, nil)
		}
	}
	return err
}

// scan shows visit the first count keys, with their plans' numbers, until it returns false.
func (k *keptIDs) scan(ctx context.Context, count int64, visit func(number int64, key []byte) bool) error {
	var number int64
	for _, from := range k.entries {
		bytes, err := k.load(from.record)
		if err != nil {
			return err
		} else if ctx.Err() != nil {
			return ended(ctx)
		}
		for key := bytes; len(bytes) > 0; {
			key, bytes = k.cut(bytes)
			if number++; number > count || !visit(number, key) {
				return nil
			}
		}
	}
	return nil
}

// refuseRepeats refuses the earliest repeat, in constant memory.
func (k *keptIDs) refuseRepeats(ctx context.Context) (repeat error) {
	// Random, so that no choice of ids fills one bucket.
	seed := maphash.MakeSeed()
	for count := k.count; k.mayRepeat; {
		suspects, err := repeatedHashes(ctx, count, func(add func(uint64)) error {
			return k.scan(ctx, count, func(_ int64, key []byte) bool { add(maphash.Bytes(seed, key) | 1); return true })
		})
		planOf := map[string]int64{}
		if err == nil && len(suspects) > 0 {
			err = k.scan(ctx, count, func(number int64, key []byte) bool {
				if !suspects[maphash.Bytes(seed, key)|1] {
					return true
				}
				first := planOf[string(key)]
				if planOf[string(key)] = number; first == 0 {
					return true
				}
				count, repeat = number-1, repeatError(number, string(key), first)
				if !k.areText {
					repeat = repeatError(number, int64(binary.LittleEndian.Uint64(key)), first)
				}
				return false
			})
		}
		if err != nil {
			return err
		}
		// With more suspects than were looked up, another may repeat earlier.
		if len(suspects) < maxSuspects {
			break
		}
	}
	return repeat
}
