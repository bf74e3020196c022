package scarecrow

import (
	"context"
	"slices"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	pb "scarecrow/v1"
)

const (
	// The time from a failure to the first probe and between probes, and the time that each gets.
	probeInterval = 5 * time.Second
	// Calls that fail together share one diagnosis.
	diagnosisInterval = time.Second
)

// Each address has a connection of its own, since gRPC's balancer cannot keep a retry away from the
// replica that has just failed. Among the addresses of one name, gRPC goes round robin.
//
// A replica is out from a failure until it answers again. Meanwhile it gets calls only if no other is
// left, and a probe now and then: a GetLimits that no call waits for.
type replica struct {
	// A connection that the caller has lent has none.
	route *route

	mutex sync.Mutex
	link  *link
	// It is kept until the link that took its place has answered.
	previous *link
	// It is set while the replica is out.
	nextProbe   time.Time
	diagnosis   string
	diagnosedAt time.Time
	isClosed    bool
}

// A link is a connection, which is closed once neither its replica nor an attempt uses it.
type link struct {
	conn  grpc.ClientConnInterface
	users int
}

// nextRound gives all replicas, in the order in which to try them.
func (c *Client) nextRound(passesTurn bool) []*replica {
	turn := c.turn.Load()
	if passesTurn {
		turn = c.turn.Add(1) - 1
	}
	var sound, out []*replica
	for _, one := range c.replicas {
		if one.isOut() {
			out = append(out, one)
		} else {
			sound = append(sound, one)
		}
	}
	inTurn := func(part []*replica) []*replica {
		first := turn % uint64(max(len(part), 1))
		return slices.Concat(part[first:], part[:first])
	}
	return append(inTurn(sound), inTurn(out)...)
}

// probeThoseOut sends the headers of a call along. A lone replica needs no probe, since it gets every call.
func (c *Client) probeThoseOut(headers metadata.MD) {
	for _, one := range c.replicas {
		if len(c.replicas) == 1 || !one.claimProbe() {
			continue
		}
		go func() {
			ctx, cancel := context.WithTimeout(metadata.NewOutgoingContext(c.life, headers), probeInterval)
			defer cancel()
			_ = one.attempt(ctx, func(ctx context.Context, conn grpc.ClientConnInterface) error {
				_, err := getLimits(ctx, conn)
				return err
			})
		}()
	}
}

func getLimits(ctx context.Context, conn grpc.ClientConnInterface) (*pb.GetLimitsResponse, error) {
	reply, err := pb.NewSolverServiceClient(conn).GetLimits(ctx, &pb.GetLimitsRequest{})
	if err != nil {
		return nil, replied{err}
	}
	return reply, nil
}

func (r *replica) isOut() bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return !r.nextProbe.IsZero()
}

func (r *replica) claimProbe() bool {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	isDue := !r.nextProbe.IsZero() && time.Now().After(r.nextProbe)
	if isDue {
		r.nextProbe = time.Now().Add(probeInterval)
	}
	return isDue
}

// attempt runs one, and notes what its end says about the replica.
func (r *replica) attempt(ctx context.Context, run attempt) error {
	r.mutex.Lock()
	used := r.link
	used.users++
	r.mutex.Unlock()

	err := run(ctx, used.conn)

	r.mutex.Lock()
	defer r.mutex.Unlock()
	if reply, isReplied := err.(replied); !r.isClosed && (isReplied || err == nil) {
		r.note(used, status.Code(reply.error))
	}
	r.release(used)
	return err
}

func (r *replica) note(used *link, code codes.Code) {
	switch code {
	case codes.Canceled:
	case codes.Unavailable, codes.DeadlineExceeded:
		if r.nextProbe.IsZero() {
			r.nextProbe = time.Now().Add(probeInterval)
		}
		if used == r.link {
			r.changeLink(code == codes.DeadlineExceeded)
		}
	default:
		r.nextProbe = time.Time{}
		if used == r.link {
			r.release(r.previous)
			r.previous = nil
		}
	}
}

// A silent connection may be lost, which a ping would show only in a minute. So later calls get a new
// one. If that fails too, the old one comes back: it knows the addresses of a name whose lookups fail.
func (r *replica) changeLink(isSilent bool) {
	if r.previous != nil {
		r.release(r.link)
		r.link, r.previous = r.previous, nil
	} else if isSilent && r.route != nil {
		if conn, err := r.route.open(); err == nil {
			r.link, r.previous = &link{conn: conn, users: 1}, r.link
		}
	}
}

func (r *replica) release(used *link) {
	if used == nil || r.route == nil {
		return
	}
	if used.users--; used.users == 0 {
		// Closing waits for a frozen server to take what was written.
		go used.conn.(*grpc.ClientConn).Close()
	}
}

func (r *replica) close() {
	r.mutex.Lock()
	r.isClosed = true
	links := []*link{r.link, r.previous}
	r.mutex.Unlock()
	for _, one := range links {
		if one != nil && r.route != nil {
			// Its only error says that it was closed before.
			_ = one.conn.(*grpc.ClientConn).Close()
		}
	}
}

// diagnose tells why no call can work, if that is so.
func (r *replica) diagnose(ctx context.Context) string {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.route != nil && time.Since(r.diagnosedAt) > diagnosisInterval {
		r.diagnosis, r.diagnosedAt = "", time.Now()
		r.mutex.Unlock()
		cause := r.route.diagnose(ctx)
		r.mutex.Lock()
		r.diagnosis = cause
	}
	return r.diagnosis
}
