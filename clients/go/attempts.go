package scarecrow

import (
	"context"
	"math/rand/v2"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

const (
	firstPause = 500 * time.Millisecond
	maxPause   = 10 * time.Second
)

// An attempt is one RPC.
type attempt func(context.Context, grpc.ClientConnInterface) error

// replied marks an error as that of an RPC, and so as one that may be retried.
type replied struct{ error }

// retrying repeats run until it succeeds. A round tries each replica once, without a pause, and the
// retries count the further rounds. What only prepares a call keeps the turn, so that one call needs
// only one replica.
func (c *Client) retrying(ctx context.Context, passesTurn bool, run attempt) error {
	for retries := 0; ; retries++ {
		var last *callError
		var leastPause time.Duration
		round := c.nextRound(passesTurn)
		for _, one := range round {
			headers, err := c.headers(ctx)
			if err != nil {
				return err
			}
			c.probeThoseOut(headers)
			err = one.attempt(metadata.NewOutgoingContext(ctx, headers), run)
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
			leastPause = max(leastPause, retryDelay(last.status))
		}
		// A server that has asked for a pause can be reached.
		if leastPause == 0 {
			if cause := hopeless(ctx, round); cause != "" {
				return failure(codes.Unavailable, "%s", cause)
			}
		}
		if c.retries <= 0 {
			return last
		}
		if retries >= c.retries {
			return last.notRetried("the retries are used up")
		}
		grown := min(firstPause<<min(retries, 8), maxPause)
		// Callers that were turned away together must not come back together.
		pause := max(grown, leastPause) + rand.N(grown/2)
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

// hopeless tells why the last of the replicas can never answer, if none of them can.
func hopeless(ctx context.Context, replicas []*replica) (cause string) {
	for _, one := range replicas {
		if cause = one.diagnose(ctx); cause == "" {
			break
		}
	}
	return cause
}

func retryDelay(refusal *status.Status) time.Duration {
	for _, detail := range refusal.Details() {
		if info, ok := detail.(*errdetails.RetryInfo); ok {
			return min(info.GetRetryDelay().AsDuration(), 24*time.Hour)
		}
	}
	return 0
}
