package scarecrow

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	pb "scarecrow/v1"
)

// A savedAnswer is what `scarecrow solve --json` prints, and the selected rows.
type savedAnswer struct {
	Status          string          `json:"status"`
	TotalCost       int64           `json:"total_cost"`
	SelectedPlanIDs json.RawMessage `json:"selected_plan_ids"`
	PlanCount       int64           `json:"plan_count"`
	Shortfall       *savedShortfall `json:"shortfall,omitempty"`
	Certificate     []savedWitness  `json:"certificate,omitempty"`
	BreakEvenCosts  []int64         `json:"break_even_costs,omitempty"`
	EntryPrices     []savedStep     `json:"entry_prices,omitzero"`
	TextIDs         bool            `json:"text_ids,omitempty"`
	SelectedRows    []int           `json:"selected_rows,omitzero"`
}

type savedShortfall struct {
	MaxCoverage int64   `json:"max_coverage"`
	X           float64 `json:"x"`
	Y           float64 `json:"y"`
}

type savedWitness struct {
	X      float64 `json:"x"`
	Y      float64 `json:"y"`
	Weight int64   `json:"weight"`
}

type savedStep struct {
	Direction string `json:"direction"`
	Boundary  int32  `json:"boundary"`
	Price     int64  `json:"price"`
}

// MarshalJSON writes what `scarecrow verify` reads.
func (a Answer) MarshalJSON() ([]byte, error) {
	saved := savedAnswer{
		Status: pb.SolveStatus_SOLVE_STATUS_OPTIMAL.String(), TotalCost: a.TotalCost,
		PlanCount: a.PlanCount, Shortfall: (*savedShortfall)(a.Shortfall), BreakEvenCosts: a.BreakEvenCosts,
		Certificate: mapped(a.Certificate, func(at Witness) savedWitness { return savedWitness(at) }),
		TextIDs:     a.SelectedTextIDs != nil, SelectedRows: a.SelectedRows,
	}
	if a.Shortfall != nil {
		saved.Status = pb.SolveStatus_SOLVE_STATUS_INFEASIBLE.String()
	}
	if a.entryPrices != nil {
		saved.EntryPrices = []savedStep{}
		for direction := West; direction <= North; direction++ {
			for _, one := range a.entryPrices.of[direction-West] {
				// A reach turns back into its boundary in the same way.
				saved.EntryPrices = append(saved.EntryPrices, savedStep{pb.Direction(direction).String(), reach(direction, one.reach), one.price})
			}
		}
	}
	var ids any = append([]int64{}, a.SelectedPlanIDs...)
	if saved.TextIDs {
		ids = a.SelectedTextIDs
	}
	var err error
	if saved.SelectedPlanIDs, err = json.Marshal(ids); err != nil {
		return nil, err
	}
	return json.Marshal(saved)
}

// UnmarshalJSON reads what [Answer.MarshalJSON] or the command line has written.
func (a *Answer) UnmarshalJSON(data []byte) error {
	var saved savedAnswer
	if err := json.Unmarshal(data, &saved); err != nil {
		return err
	}
	if saved.Status == "" {
		// Before version 0.2.0, an answer was stored under the names of its fields.
		type fields Answer
		return json.Unmarshal(data, (*fields)(a))
	}
	read := Answer{
		TotalCost: saved.TotalCost, PlanCount: saved.PlanCount, Shortfall: (*Shortfall)(saved.Shortfall),
		BreakEvenCosts: saved.BreakEvenCosts, SelectedRows: saved.SelectedRows,
	}
	for _, at := range saved.Certificate {
		read.Certificate = append(read.Certificate, Witness(at))
	}
	var ids any = &read.SelectedPlanIDs
	if saved.TextIDs {
		ids = &read.SelectedTextIDs
	}
	var stepError error
	if saved.EntryPrices != nil {
		read.entryPrices = cmp.Or(stepsOf(mapped(saved.EntryPrices, func(one savedStep) *pb.EntryPrice {
			direction := pb.Direction_value[one.Direction]
			if direction == 0 {
				stepError = fmt.Errorf("entry_prices has the direction %q", one.Direction)
			}
			return &pb.EntryPrice{Direction: pb.Direction(direction), Boundary: int64(one.Boundary), Price: one.Price}
		})), &steps{})
	}
	if err := errors.Join(stepError, json.Unmarshal(saved.SelectedPlanIDs, ids)); err != nil {
		return fmt.Errorf("this is no saved answer: %w", err)
	}
	*a = read
	return nil
}
