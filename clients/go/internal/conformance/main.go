// Conformance plays one case through the Go client. clients/conformance/README.md describes what it prints.
package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"scarecrow"
)

type object = map[string]any

var given struct {
	Addresses     []string
	File          string
	Calls         int
	Every         *float64
	NewClients    bool    `json:"new_clients"`
	CancelAfter   float64 `json:"cancel_after"`
	AfterAFailure bool    `json:"after_a_failure"`
	TLS           *struct{ CA, Cert, Key string }
	Stream        *struct {
		FailsAt  *int `json:"fails_at"`
		PausesAt *int `json:"pauses_at"`
		For      float64
	}
	Client struct {
		Retries      *int
		Timeout      float64
		Metadata     map[string]string
		Tokens       []string
		SegmentBytes *int `json:"segment_bytes"`
	}
	Call struct {
		Method, Ties        string
		Coverage            int64
		Certificate, Prices bool
		TrustIDs            bool `json:"trust_ids"`
		Metadata            map[string]string
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func seconds(count float64) time.Duration { return time.Duration(count * float64(time.Second)) }

func readPlans() scarecrow.Plans {
	var plans []scarecrow.Plan
	for _, line := range strings.Fields(string(must(os.ReadFile(given.File))))[1:] {
		cells := strings.Split(line, ",")
		at := func(column int) int64 { return must(strconv.ParseInt(cells[column], 10, 64)) }
		plan := scarecrow.Plan{Direction: scarecrow.Direction(at(0)), X: at(1), Y: at(2), Cost: at(3)}
		if len(cells) > 4 && strings.HasPrefix(cells[4], "P") {
			plan = plan.WithTextID(cells[4])
		} else if len(cells) > 4 {
			plan = plan.WithID(at(4))
		}
		plans = append(plans, plan)
	}
	if given.Stream == nil {
		return scarecrow.Slice(plans)
	}
	return scarecrow.Stream(func(yield func(scarecrow.Plan, error) bool) {
		for index, plan := range plans {
			var err error
			if at := given.Stream.PausesAt; at != nil && *at == index {
				time.Sleep(seconds(given.Stream.For))
			}
			if at := given.Stream.FailsAt; at != nil && *at == index {
				err = errors.New("the source broke")
			}
			if !yield(plan, err) {
				return
			}
		}
	})
}

func connect() (*scarecrow.Client, error) {
	options := []scarecrow.Option{scarecrow.WithReplicas(given.Addresses[1:]...)}
	if retries := given.Client.Retries; retries != nil {
		options = append(options, scarecrow.WithRetries(*retries))
	}
	for name, value := range given.Client.Metadata {
		options = append(options, scarecrow.WithHeader(name, value))
	}
	if size := given.Client.SegmentBytes; size != nil {
		options = append(options, scarecrow.WithSegmentBytes(*size))
	}
	if tokens := given.Client.Tokens; tokens != nil {
		options = append(options, scarecrow.WithTokenSource(func(context.Context) (string, error) {
			tokens = append(tokens[1:], tokens[0])
			return tokens[0], nil
		}))
	}
	if files := given.TLS; files != nil {
		config := &tls.Config{RootCAs: x509.NewCertPool()}
		if files.Cert != "" {
			config.Certificates = []tls.Certificate{must(tls.LoadX509KeyPair(files.Cert, files.Key))}
		}
		config.RootCAs.AppendCertsFromPEM(must(os.ReadFile(files.CA)))
		options = append(options, scarecrow.WithTLS(config))
	}
	return scarecrow.NewClient(given.Addresses[0], options...)
}

func either(integers []int64, texts []string) any {
	if texts != nil {
		return texts
	}
	return integers
}

func call(ctx context.Context, client *scarecrow.Client, plans scarecrow.Plans) (object, error) {
	if given.Client.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, seconds(given.Client.Timeout))
		defer cancel()
	}
	asked := given.Call
	query := scarecrow.Query{Coverage: asked.Coverage, Certificate: asked.Certificate, Prices: asked.Prices, TrustIDs: asked.TrustIDs}
	if asked.Ties == "widest" {
		query.Ties = scarecrow.Widest
	}
	if asked.Method == "sweep" {
		sweep, err := client.Sweep(ctx, plans, query)
		if err != nil {
			return nil, err
		}
		return object{"total_costs": sweep.TotalCosts, "added_plan_ids": either(sweep.AddedPlanIDs, sweep.AddedTextIDs), "plan_count": sweep.PlanCount}, nil
	}
	answer, err := client.Solve(ctx, plans, query)
	if err != nil {
		return nil, err
	}
	// Through JSON and back, and then out again. Numbers keep all their digits.
	var restored scarecrow.Answer
	must(0, json.Unmarshal(must(json.Marshal(answer)), &restored))
	var outcome object
	decoder := json.NewDecoder(bytes.NewReader(must(json.Marshal(restored))))
	decoder.UseNumber()
	must(0, decoder.Decode(&outcome))
	return outcome, nil
}

func play(ctx context.Context) (object, error) {
	plans := readPlans()
	client, err := connect()
	if err != nil {
		return nil, err
	}
	if given.AfterAFailure {
		if outcome, err := call(ctx, client, plans); err == nil {
			return outcome, nil
		}
	}
	answer, failures := object{}, 0
	for range max(given.Calls, 1) {
		if given.NewClients {
			client = must(connect())
		}
		if latest, err := call(ctx, client, plans); err == nil {
			answer = latest
		} else if failures++; given.Every == nil {
			return nil, err
		}
		if given.Every != nil {
			time.Sleep(seconds(*given.Every))
		}
	}
	answer["failures"], answer["printed"] = failures, fmt.Sprintf("%v %+[1]v %#[1]v", client)
	return answer, nil
}

func main() {
	must(0, json.Unmarshal([]byte(os.Args[1]), &given))
	ctx, cancel := context.WithCancel(metadata.NewOutgoingContext(context.Background(), metadata.New(given.Call.Metadata)))
	defer cancel()
	if given.CancelAfter > 0 {
		time.AfterFunc(seconds(given.CancelAfter), cancel)
	}
	outcome, err := play(ctx)
	if err != nil {
		outcome = object{"error": err.Error(), "code": int(status.Code(err))}
	}
	must(0, json.NewEncoder(os.Stdout).Encode(outcome))
	must(io.Copy(io.Discard, os.Stdin))
}
