package scarecrow_test

import (
	"context"
	"fmt"
	"log"

	"scarecrow"
)

func ExampleClient_Solve() {
	client, err := scarecrow.NewClient(address)
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	plans := []scarecrow.Plan{
		scarecrow.Plan{Direction: scarecrow.West, X: 36, Y: 73, Cost: 78}.WithID(7),
		scarecrow.Plan{Direction: scarecrow.East, X: 15, Y: 49, Cost: 21}.WithID(8),
	}
	answer, err := client.Solve(context.Background(), scarecrow.Slice(plans), scarecrow.Query{Coverage: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(answer.TotalCost, answer.SelectedPlanIDs)
	// Output: 99 [7 8]
}

func ExampleStream() {
	client, err := scarecrow.NewClient(address)
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	rows := func(yield func(scarecrow.Plan, error) bool) {
		for cost := range int64(1000) {
			if !yield(scarecrow.Plan{Direction: scarecrow.West + scarecrow.Direction(cost%2), Cost: cost}, nil) {
				return
			}
		}
	}
	sweep, err := client.Sweep(context.Background(), scarecrow.Stream(rows), scarecrow.Query{Coverage: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(sweep.TotalCosts)
	// Output: [1 6 15]
}
