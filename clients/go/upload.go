package scarecrow

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"
)

var planNumber = regexp.MustCompile(`plan \d+`)

// An upload brings the caller's plans to a server, and tells which of them its reply means.
type upload struct {
	segments
	source *reading
	// Set if the ids stay here.
	idAt func(row int) int64
}

func send[P any, Page page[P]](ctx context.Context, c *Client, plans Plans, query Query, method string, header func(*int64) proto.Message) (reply Page, u *upload, err error) {
	if plans == nil {
		return nil, nil, invalid("the plans are nil")
	}
	if query.Ties > Widest {
		return nil, nil, invalid("Ties must be 0 or Widest")
	}
	if c.batchPlans.Load() == 0 {
		if _, err := c.Limits(ctx); err != nil {
			return nil, nil, err
		}
	}
	u = &upload{segments: segments{client: c, query: query, batchPlans: int(c.batchPlans.Load())}}
	table, isHeld := plans.(held)
	isSegmented := !isHeld && c.settings.segmentBytes > 0
	if isSegmented {
		// A segment may be a batch too long, so batches are a small part of one.
		u.batchPlans = min(u.batchPlans, c.settings.segmentBytes/(4*maxPlanBytes)+1)
	}
	u.source = read(plans, u.batchPlans)
	defer func(u *upload) { u.source.stop() }(u)

	load := &feed{rest: u.source, room: maxKeptBytes, obstacle: noSegments}
	if isHeld {
		u.idAt = table.idAt()
		load = &feed{rest: u.source, declared: new(int64(table.count())), reread: func() *reading {
			u.source.stop()
			u.source = read(plans, u.batchPlans)
			return u.source
		}}
	} else if isSegmented {
		if load, err = u.cutDown(ctx, u.source); err != nil {
			return nil, nil, err
		}
	}
	var repeat error
	err = beside(ctx,
		func(ctx context.Context) error {
			// It waits for the call, so that the same plans always give the same error.
			if u.idAt != nil && !query.TrustIDs {
				repeat = refuseRepeats(ctx, table.count(), func(row int) int { return row }, u.idAt)
			}
			return nil
		},
		func(ctx context.Context) (err error) {
			reply, err = exchange[P, Page](ctx, c, method, header, load)
			return u.renumbered(err)
		})
	if err == nil {
		err = repeat
	}
	return reply, u, err
}

func (u *upload) renumbered(err error) error {
	refusal, ok := errors.AsType[*callError](err)
	if !ok || !refusal.isFromServer || refusal.status.Code() != codes.InvalidArgument {
		return err
	}
	return refusal.reworded(planNumber.ReplaceAllStringFunc(refusal.status.Message(), func(words string) string {
		number, _ := strconv.ParseInt(words[len("plan "):], 10, 64)
		return "plan " + strconv.FormatInt(u.inStream(number), 10)
	}))
}

// name turns the ids in the server's reply into the caller's, and returns their rows if those are
// known. Trusted ids that stayed here are checked only now.
func (u *upload) name(ctx context.Context, ids []int64) ([]int, error) {
	if u.source.sendsIDs {
		return nil, nil
	}
	rows := make([]int, len(ids))
	for index, number := range ids {
		number = u.inStream(number)
		if number < 1 || number > u.source.count {
			return nil, badReply("it names a plan that was not sent")
		}
		rows[index] = int(number - 1)
		ids[index] = number
		if u.idAt != nil {
			ids[index] = u.idAt(rows[index])
		}
	}
	if u.idAt == nil || !u.query.TrustIDs {
		return rows, nil
	}
	rising := slices.Sorted(slices.Values(rows))
	return rows, refuseRepeats(ctx, len(rising), func(index int) int { return rising[index] }, u.idAt)
}
