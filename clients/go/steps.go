package scarecrow

import pb "scarecrow/v1"

// steps give each plan a price: those of the proto's entry_prices, or of a shortlist's screen.
type steps struct {
	// For each direction, with a rising reach. A plan with a higher reach protects more.
	of      [4][]step
	highest int64
}

type step struct {
	reach int32
	price int64
}

func reach(direction Direction, boundary int32) int32 { return boundary ^ (int32(direction&1) - 1) }

// stepsOf returns nil if there are none.
func stepsOf(listed []*pb.EntryPrice) *steps {
	if len(listed) == 0 {
		return nil
	}
	var all steps
	for _, one := range listed {
		direction := Direction(one.Direction)
		own := &all.of[(direction-West)%4]
		*own = append(*own, step{reach(direction, int32(one.Boundary)), one.Price})
		all.highest = max(all.highest, one.Price)
	}
	return &all
}

func (s *steps) price(direction Direction, boundary int32) (price int64) {
	own := reach(direction, boundary)
	for rest := s.of[(direction-West)%4]; len(rest) > 0; {
		if middle := len(rest) / 2; rest[middle].reach <= own {
			price, rest = rest[middle].price, rest[middle+1:]
		} else {
			rest = rest[:middle]
		}
	}
	return price
}

// passing appends the rows of the plans that cost less than their price.
func (s *steps) passing(plans *block, rows []int32) []int32 {
	highest := s.highest
	for row, cost := range plans.Costs {
		// Most plans cost too much wherever they stand.
		if int64(cost) < highest && int64(cost) < s.price(plans.Directions[row], plans.boundary(row)) {
			rows = append(rows, int32(row))
		}
	}
	return rows
}
