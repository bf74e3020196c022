package scarecrow

import (
	"context"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	pb "scarecrow/v1"
)

// A load has the plans of one RPC.
type load struct {
	count int64
	// each gives them all to send, for each attempt. It stops at the first error.
	each func(send func(*pb.PlanColumns) error) error
}

type page[P any] interface {
	*P
	proto.Message
	GetPlanCount() int64
}

// exchange sends the plans to method, and returns the reply's pages, merged.
func exchange[P any, Page page[P]](ctx context.Context, c *Client, method string, header func(count int64) proto.Message, plans load) (Page, error) {
	var merged Page
	attempt := func(ctx context.Context, conn grpc.ClientConnInterface) error {
		// Never CloseSend after a failure: that would pass half the plans off as all.
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method)
		if err != nil {
			return replied{err}
		}
		first := header(plans.count)
		if err = stream.SendMsg(first); err == nil {
			if own := plans.each(func(batch *pb.PlanColumns) error {
				err = stream.SendMsg(requestLike(first, batch))
				return err
			}); own != nil && err == nil {
				return own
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
	if err := c.retrying(ctx, true, attempt); err != nil {
		return nil, err
	}
	if merged == nil || merged.GetPlanCount() != plans.count {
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
