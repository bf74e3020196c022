package scarecrow_test

import (
	"bytes"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"testing"

	. "scarecrow"
)

func throughJSON[T any](value T) (restored T) {
	must(0, json.Unmarshal(must(json.Marshal(value)), &restored))
	return restored
}

func TestAPlanKeepsItsIDThroughEncoders(t *testing.T) {
	type bid struct {
		Plan
		Vendor string
	}
	for _, plan := range []Plan{pair[0], pair[0].WithID(0), pair[0].WithID(math.MinInt64 + 1), pair[0].WithTextID("007")} {
		sent := bid{plan, "north"}
		var wire bytes.Buffer
		var byGob bid
		must(0, gob.NewEncoder(&wire).Encode(sent))
		must(0, gob.NewDecoder(&wire).Decode(&byGob))
		if byJSON := throughJSON(sent); byJSON != sent || byGob != sent {
			t.Errorf("%+v becomes %+v and %+v", sent, byJSON, byGob)
		}
	}
	var plan Plan
	must(0, json.Unmarshal([]byte(`{"direction": 1, "x": 5, "cost": 3, "id": 7}`), &plan))
	if plan != pair[0].WithID(7) {
		t.Errorf("the plan is %+v", plan)
	}
	for _, id := range []string{"1.5", "true", "9223372036854775808", "[7]"} {
		if json.Unmarshal([]byte(`{"id": `+id+`}`), &plan) == nil {
			t.Errorf("%s is taken for an id", id)
		}
	}
}

func TestAnAnswerComesBackWholeFromJSON(t *testing.T) {
	plans, _ := random(500)
	named := []Plan{pair[0].WithTextID("1"), pair[1].WithTextID("2")}
	for _, given := range [][]Plan{plans, named, pair[:1]} {
		answer := must(connected(t).Solve(t.Context(), Slice(given), Query{Coverage: 1, Certificate: true, Prices: true}))
		if answer.Shortfall != nil {
			answer.SelectedPlanIDs = []int64{}
		}
		if restored := throughJSON(answer); !reflect.DeepEqual(restored, answer) {
			t.Errorf("%+v becomes %+v", answer, restored)
		}
	}
	restored := throughJSON(must(connected(t).Solve(t.Context(), Slice(pair), Query{Coverage: 1, Prices: true})))
	if price := must(restored.EntryPrice(West, 5, 0)); price != 3 {
		t.Errorf("a plan that can replace one of cost 3 has the price %d", price)
	}
}

func TestAnAnswerThatAnEarlierReleaseStoredOpens(t *testing.T) {
	var answer Answer
	stored := `{"TotalCost":7,"SelectedPlanIDs":[1,2],"SelectedRows":[0,1],"PlanCount":2,"Shortfall":null,` +
		`"Certificate":[{"X":4.5,"Y":0,"Weight":3}],"BreakEvenCosts":[-1,-1]}`
	must(0, json.Unmarshal([]byte(stored), &answer))
	expected := Answer{
		TotalCost: 7, SelectedPlanIDs: []int64{1, 2}, SelectedRows: []int{0, 1}, PlanCount: 2,
		Certificate: []Witness{{X: 4.5, Weight: 3}}, BreakEvenCosts: []int64{-1, -1},
	}
	if _, err := answer.EntryPrice(West, 5, 0); err == nil || !reflect.DeepEqual(answer, expected) {
		t.Errorf("it is %+v, and its missing entry prices give %v", answer, err)
	}
}

type fake struct {
	Solver
	seen []Plan
}

func (f *fake) Solve(_ context.Context, plans Plans, _ Query) (*Answer, error) {
	for plan, err := range All(plans) {
		if err != nil {
			return nil, err
		}
		f.seen = append(f.seen, plan)
	}
	return &Answer{TotalCost: 7}, nil
}

func TestAFakeReadsPlansOfEveryForm(t *testing.T) {
	named := []Plan{pair[0].WithID(9), pair[1].WithID(8)}
	columns := Columns{Directions: []Direction{West, East}, Xs: []int32{5, 5}, Ys: []int32{0, 0}, Costs: []int32{3, 4}, IDs: []int64{9, 8}}
	stream := streamed(named, nil)
	for _, plans := range []Plans{Slice(named), columns, stream} {
		recorder := &fake{Solver: connected(t)}
		if must(recorder.Solve(t.Context(), plans, once)); !slices.Equal(recorder.seen, named) {
			t.Errorf("it has seen %v", recorder.seen)
		}
	}
	columns.Ys = nil
	for _, plans := range []Plans{columns, stream} {
		if _, err := new(fake).Solve(t.Context(), plans, once); !errors.Is(err, ErrInvalidPlans) {
			t.Errorf("a short column or a used stream gives %v", err)
		}
	}
}
