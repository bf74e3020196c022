package scarecrow

import (
	"cmp"
	"errors"
	"math/bits"
	"slices"

	"google.golang.org/protobuf/proto"

	pb "scarecrow/v1"
)

// Ties tells which selection to return, where several cost the least. The zero value is a fixed one.
type Ties uint8

// Widest takes the one whose plans protect most. Tied plans can then be dropped from a long stream.
const Widest Ties = 1

// A Query is what a call asks.
type Query struct {
	// Coverage is K. For a sweep it is the highest that is wanted, and 0 means no limit.
	Coverage int64
	// Certificate asks for the proof that the cost is least.
	Certificate bool
	// Prices asks for [Answer.BreakEvenCosts] and [Answer.EntryPrice].
	Prices bool
	Ties   Ties
	// TrustIDs vouches that the ids are unique, so only those that may be returned are kept, and checked.
	TrustIDs bool
}

func (q Query) solveHeader(count int64) proto.Message {
	return &pb.SolveRequest{Header: &pb.SolveHeader{
		RequiredCoverage: q.Coverage, PlanCount: &count, WantCertificate: q.Certificate, WantPrices: q.Prices,
		WantMask: true, TieBreak: pb.TieBreak(q.Ties),
	}}
}

func (q Query) sweepHeader(count int64) proto.Message {
	header := &pb.SweepHeader{PlanCount: &count, TieBreak: pb.TieBreak(q.Ties)}
	if q.Coverage > 0 {
		header.CoverageLimit = &q.Coverage
	}
	return &pb.SweepRequest{Header: header}
}

// An Answer is a cheapest selection, or why there is none. Its JSON is what `scarecrow verify` reads.
type Answer struct {
	// TotalCost is -1 if the coverage is out of reach.
	TotalCost int64
	// SelectedPlanIDs are in the order given. They are nil if the ids are text.
	SelectedPlanIDs []int64
	// SelectedTextIDs take their place if the ids are text.
	SelectedTextIDs []string
	// SelectedRows are their positions, from 0.
	SelectedRows []int
	PlanCount    int64
	// Shortfall is set if the coverage is out of reach.
	Shortfall   *Shortfall
	Certificate []Witness
	// BreakEvenCosts has, for each selected id, the most that the plan may cost and still be in a
	// cheapest selection, or -1 if nothing can replace it.
	BreakEvenCosts []int64
	entryPrices    *steps
}

// A Shortfall is the highest reachable coverage, and a point that all plans together protect no more often.
type Shortfall struct {
	MaxCoverage int64
	X, Y        float64
}

// A Witness is a weighted point of a certificate.
type Witness struct {
	X, Y   float64
	Weight int64
}

// A Sweep has the optimum for every reachable coverage.
type Sweep struct {
	// TotalCosts[k-1] is the least cost of coverage k.
	TotalCosts []int64
	// The first 2k AddedPlanIDs reach coverage k at that cost.
	AddedPlanIDs []int64
	PlanCount    int64
	MaxCoverage  int64
	// AddedTextIDs take the place of AddedPlanIDs if the ids are text.
	AddedTextIDs []string
}

// Limits tell what a server accepts.
type Limits struct {
	Version string
	// MaxPlans always fit. A longer stream does if enough of its plans can be dropped.
	MaxPlans            int64
	MaxMessageBytes     int64
	SuggestedChunkPlans int64
}

// EntryPrice returns the cost below which a plan that is not selected lowers the total.
func (a *Answer) EntryPrice(direction Direction, x, y int64) (int64, error) {
	if a.entryPrices == nil {
		return 0, errors.New("entry prices need Query.Prices, and a coverage that can be reached")
	}
	if plan := (Plan{Direction: direction, X: x, Y: y}); !plan.isValid() {
		return 0, plan.refusal(1, noID)
	}
	return a.entryPrices.price(direction, along(direction, int32(x), int32(y))), nil
}

// answerOf has the places of the selected plans for their ids.
func answerOf(reply *pb.SolveResponse, query Query) (*Answer, error) {
	answer := &Answer{TotalCost: reply.TotalCost, SelectedPlanIDs: reply.SelectedPlanIds, BreakEvenCosts: reply.BreakEvenCosts}
	if at := reply.Shortfall; at != nil {
		answer.Shortfall = &Shortfall{MaxCoverage: at.MaxCoverage, X: at.X, Y: at.Y}
		return answer, nil
	}
	if query.Prices {
		answer.entryPrices = cmp.Or(stepsOf(reply.EntryPrices), &steps{})
	}
	for index, set := range slices.Concat(reply.SelectedMask...) {
		for ; set != 0; set &= set - 1 {
			answer.SelectedPlanIDs = append(answer.SelectedPlanIDs, 8*int64(index)+int64(bits.TrailingZeros8(set))+1)
		}
	}
	for _, at := range reply.Certificate {
		answer.Certificate = append(answer.Certificate, Witness{X: at.X, Y: at.Y, Weight: at.Weight})
	}
	if int64(len(answer.SelectedPlanIDs)) != 2*query.Coverage ||
		query.Certificate && len(answer.Certificate) == 0 ||
		query.Prices && len(answer.BreakEvenCosts) != len(answer.SelectedPlanIDs) {
		return nil, notAsAsked()
	}
	return answer, nil
}
