package scarecrow

import (
	"cmp"
	"context"
	"slices"
)

// refuseRepeats checks all ids, unless they are trusted. It runs beside the call.
func (u *upload) refuseRepeats(ctx context.Context) error {
	if u.query.TrustIDs {
		return nil
	} else if u.ids != nil {
		return u.ids.refuseRepeats(ctx)
	}
	numberAt := func(row int) int64 { return int64(row) + 1 }
	if idAt, textAt := u.tableIDs(); idAt != nil {
		return refuseRepeats(ctx, u.table.len(), idAt, numberAt)
	} else if textAt != nil {
		return refuseRepeats(ctx, u.table.len(), textAt, numberAt)
	}
	return nil
}

// name finds the plans at these rising places in the call. Trusted ids are checked only here.
func (u *upload) name(ctx context.Context, places []int64) (found named, err error) {
	numbers := places
	if u.held == nil || u.held.count == u.count {
		err = checkPlaces(places, u.count)
	} else if err = checkPlaces(places, u.held.count); err == nil {
		numbers, err = u.held.numbersAt(places)
	}
	if err != nil {
		return found, err
	}
	rows := mapped(numbers, func(number int64) int { return int(number - 1) })
	idAt, textAt := u.tableIDs()
	switch {
	case idAt != nil:
		found.ids = mapped(rows, idAt)
	case textAt != nil:
		found.texts = mapped(rows, textAt)
	case u.ids == nil:
		return named{rows: rows, ids: numbers}, nil
	case u.query.TrustIDs:
		found, err = u.ids.at(places)
	default:
		found, err = u.ids.at(numbers)
	}
	found.rows = rows
	if err != nil || !u.query.TrustIDs {
		return found, err
	}
	numberAt := func(index int) int64 { return numbers[index] }
	return found, cmp.Or(
		refuseRepeats(ctx, len(found.ids), func(index int) int64 { return found.ids[index] }, numberAt),
		refuseRepeats(ctx, len(found.texts), func(index int) string { return found.texts[index] }, numberAt))
}

func (u *upload) tableIDs() (idAt func(int) int64, textAt func(int) string) {
	if u.table == nil {
		return nil, nil
	}
	return u.table.ids()
}

// nameUnordered is like name, for places in any order.
func (u *upload) nameUnordered(ctx context.Context, places []int64) (named, error) {
	if idAt, textAt := u.tableIDs(); idAt == nil && textAt == nil && u.ids == nil && (u.held == nil || u.held.count == u.count) {
		return named{ids: places}, nil
	}
	rising := slices.Sorted(slices.Values(places))
	found, err := u.name(ctx, rising)
	if err != nil {
		return found, err
	}
	rankOf := func(place int64) int { rank, _ := slices.BinarySearch(rising, place); return rank }
	if found.texts != nil {
		return named{texts: mapped(places, func(place int64) string { return found.texts[rankOf(place)] })}, nil
	}
	return named{ids: mapped(places, func(place int64) int64 { return found.ids[rankOf(place)] })}, nil
}

func mapped[From, To any](values []From, convert func(From) To) []To {
	converted := make([]To, len(values))
	for index, value := range values {
		converted[index] = convert(value)
	}
	return converted
}
