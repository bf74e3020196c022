package scarecrow

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"

	pb "scarecrow/v1"
)

// A Client calls a server, or its replicas.
type Client struct {
	settings settings
	replicas []*replica
	owned    []*grpc.ClientConn
	turns    atomic.Uint64
	// They are known once a server has shown that it is new enough.
	limits atomic.Pointer[Limits]
	// It ends with Close.
	life  context.Context
	close context.CancelFunc
}

// NewClient takes host:port, http://…, https://… or unix:PATH. It does not call the server.
func NewClient(address string, options ...Option) (*Client, error) {
	c := newClient(options)
	for _, given := range append([]string{address}, c.settings.replicas...) {
		addresses := []string{given}
		if strings.HasPrefix(given, "ipv4:") || strings.HasPrefix(given, "ipv6:") {
			addresses = strings.Split(given[len("ipv4:"):], ",")
		}
		for _, one := range addresses {
			conn, err := c.settings.dial(one)
			if err != nil {
				return nil, errors.Join(err, c.Close())
			}
			c.owned = append(c.owned, conn)
			c.replicas = append(c.replicas, &replica{conn: conn})
		}
	}
	return c, nil
}

// FromConn calls through the caller's connection. Options about connecting have no effect.
func FromConn(conn grpc.ClientConnInterface, options ...Option) *Client {
	c := newClient(options)
	c.replicas = []*replica{{conn: conn}}
	return c
}

func newClient(options []Option) *Client {
	c := &Client{settings: settingsOf(options)}
	c.life, c.close = context.WithCancel(context.Background())
	return c
}

// Close makes the calls under way, and any later ones, fail with [ErrClosed].
func (c *Client) Close() error {
	c.close()
	for _, conn := range c.owned {
		// Its only error says that it was closed before.
		_ = conn.Close()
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
		err = c.retrying(ctx, func(ctx context.Context, conn grpc.ClientConnInterface) error {
			reply, err := pb.NewSolverServiceClient(conn).GetLimits(ctx, &pb.GetLimitsRequest{})
			if err != nil {
				return replied{err}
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
