// What only Go has, against the real server that SCARECROW names. See also the conformance suite.
package scarecrow_test

import (
	"bufio"
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"

	. "scarecrow"
)

var (
	address string
	pair    = []Plan{{Direction: West, X: 5, Cost: 3}, {Direction: East, X: 5, Cost: 4}}
	once    = Query{Coverage: 1}
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestMain(m *testing.M) {
	server := exec.Command(os.Getenv("SCARECROW"), "serve", "--listen=127.0.0.1:0")
	log := bufio.NewReader(must(server.StderrPipe()))
	must(0, server.Start())
	defer server.Process.Kill()
	_, rest, _ := strings.Cut(must(log.ReadString('\n')), "address=")
	address = strings.Fields(rest)[0]
	go io.Copy(io.Discard, log)
	m.Run()
}

func connected(t *testing.T, options ...Option) *Client {
	client := must(NewClient(address, options...))
	t.Cleanup(func() { client.Close() })
	return client
}

func streamed(plans []Plan, end error) Plans {
	return Stream(func(yield func(Plan, error) bool) {
		for _, plan := range plans {
			if !yield(plan, nil) {
				return
			}
		}
		if end != nil {
			yield(Plan{}, end)
		}
	})
}

func random(count int) (plans []Plan, columns Columns) {
	dice := rand.New(rand.NewPCG(1, 2))
	for range count {
		direction, x, y, cost := West+Direction(dice.IntN(4)), int32(dice.Uint32()), int32(dice.Uint32()), dice.Int32()
		plans = append(plans, Plan{Direction: direction, X: int64(x), Y: int64(y), Cost: int64(cost)})
		columns = Columns{append(columns.Directions, direction), append(columns.Xs, x), append(columns.Ys, y), append(columns.Costs, cost), nil}
	}
	return plans, columns
}

func TestEveryFormGivesOneAnswerOnASharedClient(t *testing.T) {
	client := connected(t, WithSegmentBytes(100_000))
	plans, columns := random(70_001)
	query := Query{Coverage: 50, Certificate: true}
	expected := must(client.Solve(t.Context(), Slice(plans), query))
	var calls sync.WaitGroup
	for _, form := range []Plans{columns, streamed(plans, nil), columns, streamed(plans, nil)} {
		calls.Go(func() {
			if answer := must(client.Solve(t.Context(), form, query)); !reflect.DeepEqual(answer, expected) {
				t.Errorf("%T gives %d, and not %d", form, answer.TotalCost, expected.TotalCost)
			}
		})
	}
	calls.Wait()
}

func TestABadValueIsRefusedWithItsPlanAndField(t *testing.T) {
	client := connected(t)
	for text, plans := range map[string]Plans{
		"plan 3: direction is 0":   Slice(append(pair[:2:2], Plan{})),
		"plan 3: x is 4294967296":  Slice(append(pair[:2:2], Plan{Direction: West, X: 1 << 32})),
		"plan 3: y is -2147483649": streamed(append(pair[:2:2], Plan{Direction: West, Y: -1<<31 - 1}), nil),
		"plan 3: cost is -7":       streamed(append(pair[:2:2], Plan{Direction: West, Cost: -7}), nil),
		"plan 2: id is set":        Slice([]Plan{pair[0], pair[1].WithID(1)}),
		"plan 2: id is text":       Slice([]Plan{pair[0].WithID(1), pair[1].WithTextID("B")}),
		"plan 2: id is missing":    streamed([]Plan{pair[0].WithTextID("A"), pair[1].WithTextID("")}, nil),
		"plan 1: direction is 5":   Columns{[]Direction{5}, []int32{0}, []int32{0}, []int32{0}, nil},
		"plan 1: cost is -1":       Columns{[]Direction{1}, []int32{0}, []int32{0}, []int32{-1}, nil},
		"differ in length":         Columns{Xs: []int32{0}},
	} {
		_, err := client.Solve(t.Context(), plans, once)
		if !errors.Is(err, ErrInvalidPlans) || status.Code(err) != codes.InvalidArgument || !strings.Contains(err.Error(), text) {
			t.Errorf("expected %q, and got %v", text, err)
		}
	}
}

func TestEntryPricesAreWhatAFreePlanSaves(t *testing.T) {
	client := connected(t)
	plans, _ := random(60)
	answer := must(client.Solve(t.Context(), Slice(plans), Query{Coverage: 5, Prices: true}))
	for _, plan := range plans {
		plan.Cost = 0
		saved := answer.TotalCost - must(client.Solve(t.Context(), Slice(append(slices.Clone(plans), plan)), Query{Coverage: 5})).TotalCost
		if price := must(answer.EntryPrice(plan.Direction, plan.X, plan.Y)); price != saved {
			t.Errorf("%v has the price %d, and saves %d", plan, price, saved)
		}
	}
}

func TestErrorsAreTheCallersOwnAndNoGoroutineOutlivesItsCall(t *testing.T) {
	client := connected(t, WithSegmentBytes(100_000))
	must(client.Limits(t.Context()))
	before := runtime.NumGoroutine()
	plans, _ := random(50_000)
	own := status.Error(codes.Unavailable, "the source's own")
	if _, err := client.Solve(t.Context(), streamed(plans, own), once); err != own {
		t.Errorf("a failed source gives %v", err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	endless := func(yield func(Plan, error) bool) {
		for index := 0; yield(plans[index%len(plans)], nil); index++ {
		}
	}
	if _, err := client.Solve(ctx, Stream(endless), once); !errors.Is(err, context.DeadlineExceeded) || status.Code(err) != codes.DeadlineExceeded {
		t.Errorf("the deadline gives %v", err)
	}
	// gRPC's own goroutines end a moment after their streams.
	for end := time.Now().Add(10 * time.Second); runtime.NumGoroutine() > before; time.Sleep(time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("%d goroutines, and %d before", runtime.NumGoroutine(), before)
		}
	}
	time.AfterFunc(100*time.Millisecond, func() { client.Close() })
	if _, err := client.Solve(t.Context(), Stream(endless), once); !errors.Is(err, ErrClosed) {
		t.Errorf("closing gives %v", err)
	}
}

func TestALentConnectionStaysOpen(t *testing.T) {
	conn := must(grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials())))
	defer conn.Close()
	for range 2 {
		client := FromConn(conn)
		if cost := must(client.Solve(t.Context(), Slice(pair), once)).TotalCost; cost != 7 {
			t.Errorf("the cost is %d", cost)
		}
		client.Close()
	}
}

func TestWithTLSTurnsTLSOnWithoutAConfig(t *testing.T) {
	if _, err := connected(t, WithTLS(nil)).Limits(t.Context()); !errors.Is(err, ErrUnavailable) {
		t.Errorf("a plaintext server gives %v", err)
	}
	must(NewClient("solver.invalid:443", WithTLS(nil), WithToken("any"))).Close()
}

func TestATokenFollowsTheCredentialsOfTheDialOptions(t *testing.T) {
	with := func(security credentials.TransportCredentials) Option {
		return WithDialOptions(grpc.WithTransportCredentials(security))
	}
	must(NewClient("solver.invalid:443", with(credentials.NewTLS(nil)), WithToken("any"))).Close()
	if _, err := NewClient("https://solver.invalid", with(insecure.NewCredentials()), WithToken("any")); err == nil {
		t.Error("a token may go in plaintext")
	}
}

// goroutine returns the number that a stack trace gives the current one.
func goroutine() string {
	trace := make([]byte, 64)
	return strings.Fields(string(trace[:runtime.Stack(trace, false)]))[1]
}

func TestASourceMayLockItsThreadAndAllRunsOnTheCallersGoroutine(t *testing.T) {
	var seen []string
	token := WithTokenSource(func(context.Context) (string, error) { seen = append(seen, goroutine()); return "any", nil })
	noting := grpc.WithStreamInterceptor(func(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, next grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
		seen = append(seen, goroutine())
		return next(ctx, desc, conn, method, options...)
	})
	client := connected(t, WithSegmentBytes(10_000), token, WithDialOptions(noting))
	plans, columns := random(50_000)
	locked := Stream(func(yield func(Plan, error) bool) {
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		for index := 0; index < len(plans) && yield(plans[index], nil); index++ {
		}
	})
	cost := must(client.Solve(t.Context(), locked, once)).TotalCost
	if len(seen) < 5 || !slices.Equal(slices.Compact(seen), []string{goroutine()}) {
		t.Errorf("the goroutines were %v", seen)
	}
	if expected := must(connected(t).Solve(t.Context(), columns, once)).TotalCost; cost != expected {
		t.Errorf("the cost is %d, and not %d", cost, expected)
	}
}

func TestMemoryDoesNotGrowWithTheStream(t *testing.T) {
	client := connected(t)
	plans, _ := random(100_003)
	for kind, named := range map[string]func(Plan, int) Plan{
		"keys": func(plan Plan, index int) Plan { return plan.WithID(int64(index) * 0x2545F4914F6CDD1D) },
		"text": func(plan Plan, index int) Plan { return plan.WithTextID(strconv.Itoa(index)) },
	} {
		// What is alive when the source ends.
		held := func(count int) (stats runtime.MemStats) {
			must(client.Solve(t.Context(), Stream(func(yield func(Plan, error) bool) {
				for index := 0; index < count && yield(named(plans[index%len(plans)], index), nil); index++ {
				}
				runtime.GC()
				runtime.ReadMemStats(&stats)
			}), Query{Coverage: 10}))
			return stats
		}
		if short, long := held(600_000).HeapAlloc, held(6_000_000).HeapAlloc; long > short+3<<20 {
			t.Errorf("with %s, %d bytes become %d", kind, short, long)
		}
	}
}
