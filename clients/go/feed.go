package scarecrow

import (
	"context"
	"io"
	"iter"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	pb "scarecrow/v1"
)

// How much more of a source that can be read only once is kept for another attempt.
const maxKeptBytes = 16 << 20

// A reading is one pass over the plans.
type reading struct {
	pull     func() (*pb.PlanColumns, error, bool)
	stop     func()
	count    int64
	hasEnded bool
	sendsIDs bool
}

func read(plans Plans, batchPlans int) *reading {
	pull, stop := iter.Pull2(plans.batches(batchPlans))
	return &reading{pull: pull, stop: stop}
}

// next returns nil after the last batch.
func (r *reading) next() (*pb.PlanColumns, error) {
	batch, err, ok := r.pull()
	r.hasEnded = !ok
	r.count += int64(len(batch.GetDirections()))
	r.sendsIDs = r.sendsIDs || len(batch.GetIds()) > 0
	return batch, err
}

// sizeOf includes what a batch takes beside its plans.
func sizeOf(batch *pb.PlanColumns) int { return 13*len(batch.Directions) + len(batch.Ids) + 128 }

func countOf(batches []*pb.PlanColumns) (count int64) {
	for _, batch := range batches {
		count += int64(len(batch.Directions))
	}
	return count
}

// A feed holds the plans of one RPC: batches that are at hand, and then the rest of a source.
type feed struct {
	kept []*pb.PlanColumns
	rest *reading
	// How many plans there are in all, if that is known; and how many have been at hand so far.
	declared *int64
	count    int64
	// How many more bytes may be kept.
	room     int
	hasLetGo bool
	// Why the plans cannot be sent again once some have been let go, and what would cure that.
	obstacle string
	// It starts rest again, if the source allows that.
	reread func() *reading
}

// each gives the batches from the first, until send returns false.
func (f *feed) each(send func(*pb.PlanColumns) bool) error {
	for _, batch := range f.kept {
		if !send(batch) {
			return nil
		}
	}
	for f.rest != nil {
		batch, err := f.rest.next()
		if batch == nil {
			return err
		}
		f.count += int64(len(batch.Directions))
		f.room -= sizeOf(batch)
		f.kept = append(f.kept, batch)
		if f.room < 0 {
			f.hasLetGo = true
			f.kept = nil
		}
		if !send(batch) {
			break
		}
	}
	return nil
}

type page[P any] interface {
	*P
	proto.Message
	GetPlanCount() int64
}

// exchange sends the plans to method, and returns the reply's pages, merged.
func exchange[P any, Page page[P]](ctx context.Context, c *Client, method string, header func(count *int64) proto.Message, f *feed) (Page, error) {
	var merged Page
	attempt := func(ctx context.Context, conn grpc.ClientConnInterface) error {
		// Never CloseSend after a failure: that would pass half the plans off as all.
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		if f.hasLetGo {
			*f = feed{rest: f.reread(), declared: f.declared, reread: f.reread}
		}
		if f.rest == nil || f.rest.hasEnded {
			f.declared = new(f.count)
		}
		stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method)
		if err != nil {
			return replied{err}
		}
		first := header(f.declared)
		if err = stream.SendMsg(first); err == nil {
			if sourceErr := f.each(func(batch *pb.PlanColumns) bool {
				err = stream.SendMsg(requestLike(first, batch))
				return err == nil
			}); sourceErr != nil {
				return sourceErr
			}
		}
		if err == nil {
			err = stream.CloseSend()
		}
		// With io.EOF the server has ended the call, and RecvMsg tells why.
		if err != nil && err != io.EOF {
			return replied{err}
		}
		merged = nil
		for {
			next := Page(new(P))
			if err := stream.RecvMsg(next); err == io.EOF {
				return nil
			} else if err != nil {
				return replied{err}
			}
			if merged == nil {
				merged = next
			} else {
				proto.Merge(merged, next)
			}
		}
	}
	obstacle := func() string {
		if f.hasLetGo {
			return f.obstacle
		}
		return ""
	}
	if err := c.retrying(ctx, obstacle, attempt); err != nil {
		return nil, err
	}
	if merged == nil || merged.GetPlanCount() != f.count || f.rest != nil && !f.rest.hasEnded {
		return nil, badReply("it answers for another number of plans than were sent")
	}
	return merged, nil
}

func requestLike(first proto.Message, batch *pb.PlanColumns) proto.Message {
	if _, isSweep := first.(*pb.SweepRequest); isSweep {
		return &pb.SweepRequest{Columns: batch}
	}
	return &pb.SolveRequest{Columns: batch}
}
