package scarecrow

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"sync"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "scarecrow/v1"
)

const (
	// The first shortlist is due at this many plans, or at plansPerLayer times K if that is more.
	firstShortlistPlans, plansPerLayer = 1 << 18, 16
	// After a shortlist in vain, the next waits for this many times the plans. That one, like the
	// first, is asked for only if a sample of one plan in as many has shrunk.
	backoffFactor = 16
	// Held plans that are more than a server is sure to take are sent to it on trial, each time that
	// they have grown this much. Its refusal then ends a hopeless stream before that fills the disk.
	trialGrowth = 4
	// A table is worth shortlisting only if it has this many times the plans of the first shortlist.
	minTableShortlists = 12
	// It is sent whole after all if more than one in this many of its plans have been sent.
	tablePlansPerSentPlan = 3
	// No instance is so large, and sums of it do not overflow.
	never = math.MaxInt64 >> 8
)

// errSendWhole ends the reading of a table that is sent sooner than it is shortlisted.
var errSendWhole = errors.New("the table does not gain from shortlists")

// An upload is the one way of plans to a server: read, screen, hold, shortlist, and then solve what
// is held. A shortlist stands for all the plans that it was made from, and its screen tells which
// later ones can matter. No call is open while a source is read, and all runs on the caller's goroutine.
type upload struct {
	client *Client
	query  Query
	limits *Limits
	// It is nil for a stream.
	table table
	count int64
	// It is nil once a table is itself the held plans.
	held *held
	// With trusted ids, only those of the held plans.
	ids *keptIDs
}

// send returns the reply of the call that gives the answer. Close the upload, whatever the error.
func send[P any, Page page[P]](ctx context.Context, u *upload, plans Plans, method string, header func(int64) proto.Message) (reply Page, err error) {
	if plans == nil {
		return nil, invalid("the plans are nil")
	}
	if u.query.Ties > Widest {
		return nil, invalid("Ties must be 0 or Widest")
	}
	if u.limits, err = u.client.knownLimits(ctx); err != nil {
		return nil, err
	}
	ask := func(plans load) error {
		reply, err = exchange[P, Page](ctx, u.client, method, header, plans)
		return err
	}
	firstDue := int64(never)
	if bytes := int64(u.client.segmentBytes); bytes > 0 && u.query.Coverage > 0 {
		firstDue = max(min(firstShortlistPlans, bytes/planBytes), min(u.query.Coverage, never/plansPerLayer)*plansPerLayer)
	}
	if u.table, _ = plans.(table); u.table == nil {
		if err := u.gather(ctx, plans, firstDue, ask); err != nil {
			return nil, err
		}
	}

	ctx, cancel := context.WithCancel(ctx)
	checked := make(chan error, 1)
	go func() { checked <- u.refuseRepeats(ctx) }()
	// The check ends before its files are closed, even if a token source or an interceptor panics.
	wait := sync.OnceValue(func() error { return <-checked })
	defer func() { cancel(); _ = wait() }()

	if u.table != nil {
		if count := int64(u.table.len()); count < minTableShortlists*firstDue {
			err = errSendWhole
		} else {
			err = u.gather(ctx, plans, firstDue, ask)
		}
		u.count = int64(u.table.len())
	}
	if err == errSendWhole {
		u.close()
		u.held = nil
		err = ask(load{u.count, func(send func(*pb.PlanColumns) error) error {
			return plans.read(ctx, u.chunkPlans(), func(plans *block) error {
				return send(columnsOf(pack(plans, 0), len(plans.Directions)))
			})
		}})
	} else if err == nil {
		err = ask(u.held.sample(1))
	}
	// The call's error comes first, so that the same plans always give the same one.
	if err != nil {
		return nil, err
	}
	return reply, wait()
}

func (u *upload) close() {
	if u.held != nil {
		u.held.close()
	}
	if u.ids != nil {
		u.ids.close()
	}
}

func (u *upload) chunkPlans() int { return int(min(max(u.limits.SuggestedChunkPlans, 1), 1<<20)) }

func (u *upload) newHeld() *held {
	return newHeld(u.chunkPlans(), cmp.Or(max(u.client.segmentBytes, 0), defaultSegmentBytes))
}

// gather reads all plans, and holds those that can matter. ask makes the call itself, for a trial.
func (u *upload) gather(ctx context.Context, plans Plans, firstDue int64, ask func(load) error) error {
	u.held = u.newHeld()
	maxPlans := min(max(u.limits.MaxPlans, 1), never)
	due := min(firstDue, trialGrowth*maxPlans)
	isDoubtful := true
	var screen *steps
	var sent int64
	scratch := []int32{}
	err := plans.read(ctx, int(min(int64(u.chunkPlans()), firstDue)), func(plans *block) error {
		var rows []int32
		if screen != nil {
			if scratch = screen.passing(plans, scratch[:0]); len(scratch) < len(plans.Directions) {
				rows = scratch
			}
		}
		u.count += int64(len(plans.Directions))
		if err := cmp.Or(u.held.hold(plans, rows), u.keepIDs(plans, rows)); err != nil || u.held.len() < due {
			return err
		}
		if u.table != nil && u.count == int64(u.table.len()) {
			return nil
		} else if u.table != nil && tablePlansPerSentPlan*sent > u.count {
			return errSendWhole
		}
		held := u.held.len()
		var found *shortlist
		err := u.held.seal()
		if err == nil && held >= firstDue && isDoubtful {
			found, err = u.shortlist(ctx, backoffFactor)
		}
		if err == nil && held >= firstDue && (found != nil || !isDoubtful) {
			found, err = u.shortlist(ctx, 1)
		}
		isDoubtful = found == nil
		switch {
		case err != nil:
			return err
		case found != nil:
			screen, sent, due = found.screen, sent+held, max(firstDue, 4*int64(len(found.survivors)))
			return u.retain(found.survivors)
		case u.table != nil:
			return errSendWhole
		}
		if due = min(backoffFactor*held, trialGrowth*max(held, maxPlans)); held > maxPlans {
			return ask(u.held.sample(1))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return u.held.seal()
}

func (u *upload) keepIDs(plans *block, passing []int32) error {
	if u.table != nil || len(plans.IDs)+len(plans.texts) == 0 {
		return nil
	}
	if u.ids == nil {
		u.ids = newKeptIDs(len(plans.texts) > 0)
	}
	if !u.query.TrustIDs {
		passing = nil
	}
	return u.ids.keep(plans, passing)
}

// retain keeps only the held plans at these rising places.
func (u *upload) retain(places []int64) error {
	held, ids := u.held, u.ids
	defer held.close()
	u.held = u.newHeld()
	if err := held.copyTo(u.held, places); err != nil || ids == nil || !u.query.TrustIDs {
		return err
	}
	defer ids.close()
	u.ids = newKeptIDs(ids.areText)
	return ids.copyTo(u.ids, places)
}

type shortlist struct {
	survivors []int64
	screen    *steps
}

// shortlist asks about one held plan in every step, with a K as much lower. It returns nil if more
// than half survive, or the server cannot tell.
func (u *upload) shortlist(ctx context.Context, step int64) (*shortlist, error) {
	plans := u.held.sample(step)
	query := Query{Ties: u.query.Ties}
	query.Coverage = int64(math.Ceil(float64(u.query.Coverage) * (float64(plans.count) / float64(u.held.count))))
	reply, err := exchange[pb.ShortlistResponse](ctx, u.client, pb.ShortlistService_Shortlist_FullMethodName, query.solveHeader, plans)
	if code := status.Code(err); code == codes.Unimplemented || code == codes.ResourceExhausted {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var survivors []int64
	for _, chunk := range reply.Chunks {
		for ids := chunk.Ids; len(ids) >= 8; ids = ids[8:] {
			survivors = append(survivors, int64(binary.LittleEndian.Uint64(ids)))
		}
	}
	if 2*int64(len(survivors)) > plans.count {
		return nil, nil
	}
	return &shortlist{survivors, stepsOf(reply.Screen)}, checkPlaces(survivors, plans.count)
}

func checkPlaces(places []int64, count int64) error {
	var last int64
	for _, place := range places {
		if place <= last || place > count {
			return badReply("it names a plan that was not sent")
		}
		last = place
	}
	return nil
}
