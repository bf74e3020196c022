package scarecrow

import (
	"context"
	"math/rand/v2"
	"regexp"
	"sync/atomic"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	firstPause = 500 * time.Millisecond
	maxPause   = 10 * time.Second
	// For this long after it has failed, a replica is taken only if no other is left.
	avoidedFor = 5 * time.Second
)

// gRPC reports these as Unavailable too, but waiting would not cure them.
var hopeless = regexp.MustCompile(`certificate|x509|keepalive`)

// The server has not begun such an attempt, as when its GOAWAY crossed it. gRPC repeats only those
// that fit its buffer, so a few more are repeated here, at once and at the cost of no retry.
var unbegun = regexp.MustCompile(`REFUSED_STREAM|draining`)

const maxRepeats = 3

// Each address has a connection of its own, since gRPC's balancer cannot keep a retry away from the
// replica that has just failed.
type replica struct {
	conn     grpc.ClientConnInterface
	failedAt atomic.Pointer[time.Time]
}

// nextRound gives all replicas, in the order in which to try them.
func (c *Client) nextRound() []*replica {
	var sound, avoided []*replica
	for _, one := range c.replicas {
		if at := one.failedAt.Load(); at != nil && time.Since(*at) < avoidedFor {
			avoided = append(avoided, one)
		} else {
			sound = append(sound, one)
		}
	}
	turn := c.turns.Add(1) % uint64(max(len(sound), 1))
	return append(append(sound[turn:len(sound):len(sound)], sound[:turn]...), avoided...)
}

// replied marks an error as that of an RPC, and so as one that may be retried.
type replied struct{ error }

// retrying runs attempt until it succeeds. A round tries each replica once, without a pause, and the
// retries count the further rounds.
func (c *Client) retrying(ctx context.Context, attempt func(context.Context, grpc.ClientConnInterface) error) error {
	repeats := 0
	for retries := 0; ; retries++ {
		var last *callError
		grown := min(firstPause<<min(retries, 8), maxPause)
		var pause time.Duration
		for round := c.nextRound(); len(round) > 0; round = round[1:] {
			one := round[0]
			attemptCtx, err := c.settings.withHeaders(ctx)
			if err == nil {
				err = attempt(attemptCtx, one.conn)
			}
			reply, isReplied := err.(replied)
			if !isReplied {
				return err
			}
			if err := ended(ctx); err != nil {
				return err
			}
			last = &callError{status.Convert(reply.error)}
			if last.status.Code() != codes.Unavailable {
				return last
			}
			if unbegun.MatchString(last.status.Message()) && repeats < maxRepeats {
				repeats++
				round = append(round, one)
				continue
			}
			one.failedAt.Store(new(time.Now()))
			if !hopeless.MatchString(last.status.Message()) {
				pause = max(pause, grown, retryDelay(last.status))
			}
		}
		if pause == 0 || c.settings.retries <= 0 {
			return last
		}
		if retries >= c.settings.retries {
			return last.notRetried("the retries are used up")
		}
		// Callers that were turned away together must not come back together.
		pause += rand.N(grown / 2)
		if deadline, ok := ctx.Deadline(); ok && time.Until(deadline) <= pause {
			return last.notRetried("the deadline would pass first")
		}
		select {
		case <-ctx.Done():
			return ended(ctx)
		case <-time.After(pause):
		}
	}
}

func retryDelay(refusal *status.Status) time.Duration {
	for _, detail := range refusal.Details() {
		if info, ok := detail.(*errdetails.RetryInfo); ok {
			return min(info.GetRetryDelay().AsDuration(), 24*time.Hour)
		}
	}
	return 0
}
