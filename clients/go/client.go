package scarecrow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"

	pb "scarecrow/v1"
)

// A Solver is what a [Client] does. Code that takes one can be tested with a fake.
type Solver interface {
	Solve(ctx context.Context, plans Plans, query Query) (*Answer, error)
	Sweep(ctx context.Context, plans Plans, query Query) (*Sweep, error)
	Limits(ctx context.Context) (*Limits, error)
}

// A Client calls a server, or its replicas.
type Client struct {
	// It gives those of one attempt. Within a function, no way of printing a client can show them.
	headers      func(context.Context) (metadata.MD, error)
	retries      int
	segmentBytes int
	replicas     []*replica
	turn         atomic.Uint64
	// They are known once a server has shown that it is new enough.
	limits atomic.Pointer[Limits]
	// It ends with Close.
	life  context.Context
	close context.CancelFunc
}

// NewClient takes host:port, http://…, https://… or unix:PATH. It does not call the server.
func NewClient(address string, options ...Option) (*Client, error) {
	chosen := settingsOf(options)
	routes, err := chosen.routes(address)
	if err != nil {
		return nil, err
	}
	var tokenRefusal error
	for _, one := range routes {
		tokenRefusal = cmp.Or(tokenRefusal, one.checkTokenMayGo())
	}
	if tokenRefusal != nil && (chosen.token != nil || hasToken(chosen.headers)) {
		return nil, tokenRefusal
	}
	c := newClient(chosen, tokenRefusal)
	for _, one := range routes {
		conn, err := one.open()
		if err != nil {
			return nil, errors.Join(err, c.Close())
		}
		c.replicas = append(c.replicas, &replica{route: one, link: &link{conn: conn, users: 1}})
	}
	return c, nil
}

// FromConn calls through the caller's connection. Options about connecting have no effect.
func FromConn(conn grpc.ClientConnInterface, options ...Option) *Client {
	c := newClient(settingsOf(options), nil)
	c.replicas = []*replica{{link: &link{conn: conn}}}
	return c
}

// With a tokenRefusal, a call whose context has a token fails.
func newClient(chosen settings, tokenRefusal error) *Client {
	c := &Client{retries: chosen.retries, segmentBytes: chosen.segmentBytes}
	c.headers = func(ctx context.Context) (metadata.MD, error) {
		headers, err := chosen.headersFor(ctx)
		if tokenRefusal != nil && hasToken(headers) {
			return nil, tokenRefusal
		}
		return headers, err
	}
	c.turn.Store(uint64(rand.Uint32()))
	c.life, c.close = context.WithCancel(context.Background())
	return c
}

// Close makes the calls under way, and any later ones, fail with [ErrClosed].
func (c *Client) Close() error {
	c.close()
	for _, one := range c.replicas {
		one.close()
	}
	return nil
}

// during runs one call, in a context that also ends with the client.
func during[T any](ctx context.Context, c *Client, call func(context.Context) (*T, error)) (*T, error) {
	if c.life.Err() != nil {
		return nil, ErrClosed
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(c.life, cancel)()
	result, err := call(ctx)
	if err == nil {
		return result, nil
	} else if c.life.Err() != nil {
		return nil, ErrClosed
	}
	return nil, err
}

// Solve finds the cheapest plans that protect every point query.Coverage times.
func (c *Client) Solve(ctx context.Context, plans Plans, query Query) (*Answer, error) {
	return during(ctx, c, func(ctx context.Context) (*Answer, error) {
		if query.Coverage < 1 {
			return nil, invalid("coverage is %d, but must be at least 1", query.Coverage)
		}
		upload := &upload{client: c, query: query}
		defer upload.close()
		reply, err := send[pb.SolveResponse](ctx, upload, plans, pb.SolverService_SolvePaged_FullMethodName, query.solveHeader)
		if err != nil {
			return nil, err
		}
		answer, err := answerOf(reply, query)
		if err != nil {
			return nil, err
		}
		selected, err := upload.name(ctx, answer.SelectedPlanIDs)
		answer.SelectedPlanIDs, answer.SelectedTextIDs, answer.SelectedRows = selected.ids, selected.texts, selected.rows
		answer.PlanCount = upload.count
		return answer, err
	})
}

// Sweep finds the optimum for every reachable coverage, or for those up to query.Coverage.
func (c *Client) Sweep(ctx context.Context, plans Plans, query Query) (*Sweep, error) {
	return during(ctx, c, func(ctx context.Context) (*Sweep, error) {
		if query.Coverage < 0 {
			return nil, invalid("coverage is %d, but must not be negative", query.Coverage)
		}
		upload := &upload{client: c, query: query}
		defer upload.close()
		reply, err := send[pb.SweepResponse](ctx, upload, plans, pb.SolverService_Sweep_FullMethodName, query.sweepHeader)
		if err != nil {
			return nil, err
		}
		if query.Coverage > 0 && reply.MaxCoverage > query.Coverage {
			return nil, notAsAsked()
		}
		added, err := upload.nameUnordered(ctx, reply.AddedPlanIds)
		return &Sweep{reply.TotalCosts, added.ids, upload.count, reply.MaxCoverage, added.texts}, err
	})
}

// Limits tells what the server accepts.
func (c *Client) Limits(ctx context.Context) (*Limits, error) {
	return during(ctx, c, func(ctx context.Context) (limits *Limits, err error) {
		err = c.retrying(ctx, false, func(ctx context.Context, conn grpc.ClientConnInterface) error {
			reply, err := getLimits(ctx, conn)
			if err != nil {
				return err
			}
			limits = &Limits{reply.Version, reply.MaxPlans, reply.MaxMessageBytes, reply.SuggestedChunkPlans}
			return nil
		})
		return limits, err
	})
}

// knownLimits asks a server the first time, and refuses one that does not take boundaries yet.
func (c *Client) knownLimits(ctx context.Context) (*Limits, error) {
	if limits := c.limits.Load(); limits != nil {
		return limits, nil
	}
	limits, err := c.Limits(ctx)
	if err != nil {
		return nil, err
	}
	var major, minor int
	if _, err := fmt.Sscanf(limits.Version, "%d.%d", &major, &minor); err != nil || major == 0 && minor < 2 {
		return nil, failure(codes.Unimplemented, "the server has version %q, but this client needs 0.2.0 or later", limits.Version)
	}
	c.limits.Store(limits)
	return limits, nil
}
