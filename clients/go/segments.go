package scarecrow

import (
	"context"
	"encoding/binary"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "scarecrow/v1"
)

const (
	// What a survivor takes, with its number.
	survivorBytes = 32
	maxPlanBytes  = 21

	readOnce     = "the source can be read only once, and "
	noSegments   = readOnce + "is not sent in segments"
	noShortlist  = readOnce + "the server cannot shortlist its segments"
	untrustedIDs = readOnce + "its ids must all reach one server to be checked for repeats. " +
		"If they are unique, set TrustIDs, and it is sent in segments"
	noLimit = readOnce + "a sweep without a limit needs all its plans in one call. " +
		"Give a Coverage, and it is sent in segments"
	noShrinking = readOnce + "too many of its plans matter to send it in segments. " +
		"If costs tie, set Ties to Widest; if the coverage is high, raise WithSegmentBytes"
)

// segments cuts a long source down a segment at a time, so that no call is long, and any can be
// repeated. The survivors of all segments but the last, and then that one, give the answer of the whole.
type segments struct {
	client     *Client
	query      Query
	batchPlans int
	survivors  []*pb.PlanColumns
	// The survivors' numbers in the whole stream.
	numbers []int64
	dropped int64
	// How many survivors there were when all were last shortlisted together.
	merged   int
	obstacle string
}

// inStream takes a plan's number in the call that gives the answer.
func (s *segments) inStream(number int64) int64 {
	if number >= 1 && number <= int64(len(s.numbers)) {
		return s.numbers[number-1]
	}
	return number + s.dropped
}

// cutDown returns the plans of the one call that gives the answer.
func (s *segments) cutDown(ctx context.Context, source *reading) (*feed, error) {
	segment, err := s.filled(ctx, nil, source)
	if source.sendsIDs && !s.query.TrustIDs {
		s.obstacle = untrustedIDs
	} else if s.query.Coverage == 0 {
		s.obstacle = noLimit
	}
	for err == nil && s.obstacle == "" && !source.hasEnded {
		// A plan takes more of a server's memory in a shortlist than in a solve. So half a segment
		// finds out whether the source shrinks, and one that does not needs no more than in one call.
		split := len(segment)
		if s.dropped == 0 {
			split = (split + 1) / 2
		}
		later := slices.Clone(segment[split:])
		err = beside(ctx,
			func(ctx context.Context) (err error) { segment, err = s.absorb(ctx, segment[:split]); return err },
			func(ctx context.Context) (err error) { later, err = s.filled(ctx, later, source); return err })
		segment = slices.Concat(segment, later)
	}
	kept := slices.Concat(s.survivors, segment)
	return &feed{kept: kept, count: countOf(kept), rest: source, room: maxKeptBytes, obstacle: s.obstacle}, err
}

// beside runs both at once, and waits for both. The first failure ends the other.
func beside(ctx context.Context, background, foreground func(context.Context) error) (err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	outcome := make(chan error, 1)
	go func() {
		err := background(ctx)
		if err != nil {
			cancel(err)
		}
		outcome <- err
	}()
	// Deferred, since the caller's source may panic.
	hasReturned := false
	defer func() {
		hadFailed := ctx.Err() != nil
		if err != nil || !hasReturned {
			cancel(nil)
		}
		if other := <-outcome; other != nil && (err == nil || hadFailed) {
			err = other
		}
		cancel(nil)
	}()
	err = foreground(ctx)
	hasReturned = true
	return err
}

// filled adds batches to segment until it is full, or the source has ended.
func (s *segments) filled(ctx context.Context, segment []*pb.PlanColumns, source *reading) ([]*pb.PlanColumns, error) {
	size := 0
	for _, batch := range segment {
		size += sizeOf(batch)
	}
	for size < s.client.settings.segmentBytes && ctx.Err() == nil {
		batch, err := source.next()
		if batch == nil {
			return segment, err
		}
		segment = append(segment, batch)
		size += sizeOf(batch)
	}
	return segment, ended(ctx)
}

// absorb takes the survivors of segment. If it finds an obstacle before that, it gives segment back.
func (s *segments) absorb(ctx context.Context, segment []*pb.PlanColumns) ([]*pb.PlanColumns, error) {
	isFirst := s.dropped == 0
	count := countOf(segment)
	most := count
	if isFirst {
		most /= 2
		if s.query.Coverage > count/4 {
			s.obstacle = noShrinking
			return segment, nil
		}
	}
	kept, err := s.shortlist(ctx, segment, most)
	if err != nil || s.obstacle != "" {
		return segment, err
	}
	before := int64(len(s.numbers)) + s.dropped
	for _, number := range kept {
		s.numbers = append(s.numbers, before+number)
	}
	s.survivors = append(s.survivors, s.pick(segment, kept)...)
	s.dropped += count - int64(len(kept))

	room := s.client.settings.segmentBytes / survivorBytes
	if isFirst {
		s.merged = len(kept)
	}
	if isFirst || len(s.numbers) <= min(room, 2*s.merged) {
		return nil, nil
	}
	if kept, err = s.shortlist(ctx, s.survivors, int64(room)); err != nil || s.obstacle != "" {
		return nil, err
	}
	s.survivors = s.pick(s.survivors, kept)
	s.dropped += int64(len(s.numbers) - len(kept))
	for index, number := range kept {
		kept[index] = s.numbers[number-1]
	}
	s.numbers = kept
	s.merged = len(kept)
	return nil, nil
}

// shortlist returns the survivors' numbers. It sets an obstacle if the server cannot tell them, or if
// more than most survive.
func (s *segments) shortlist(ctx context.Context, batches []*pb.PlanColumns, most int64) ([]int64, error) {
	// Trusted ids may repeat, so only numbers tell which plans have survived.
	unnamed := &feed{count: countOf(batches)}
	for _, batch := range batches {
		unnamed.kept = append(unnamed.kept, &pb.PlanColumns{Directions: batch.Directions, Xs: batch.Xs, Ys: batch.Ys, Costs: batch.Costs})
	}
	reply, err := exchange[pb.ShortlistResponse](ctx, s.client, pb.ShortlistService_Shortlist_FullMethodName, s.query.solveHeader, unnamed)
	if code := status.Code(err); code == codes.Unimplemented || code == codes.ResourceExhausted {
		s.obstacle = noShortlist
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if countOf(reply.Chunks) > most {
		s.obstacle = noShrinking
		return nil, nil
	}
	var numbers []int64
	var last int64
	for _, chunk := range reply.Chunks {
		for ids := chunk.Ids; len(ids) >= 8; ids = ids[8:] {
			number := int64(binary.LittleEndian.Uint64(ids))
			if number <= last || number > unnamed.count {
				return nil, badReply("its shortlist is not of the plans sent")
			}
			numbers = append(numbers, number)
			last = number
		}
	}
	return numbers, nil
}

// pick copies the plans of batches that have these rising numbers.
func (s *segments) pick(batches []*pb.PlanColumns, numbers []int64) (picked []*pb.PlanColumns) {
	var before int64
	for wanted := range slices.Chunk(numbers, s.batchPlans) {
		to := &pb.PlanColumns{}
		for _, number := range wanted {
			for number > before+countOf(batches[:1]) {
				before += countOf(batches[:1])
				batches = batches[1:]
			}
			from := batches[0]
			at := number - before - 1
			to.Directions = append(to.Directions, from.Directions[at])
			to.Xs = append(to.Xs, from.Xs[4*at:][:4]...)
			to.Ys = append(to.Ys, from.Ys[4*at:][:4]...)
			to.Costs = append(to.Costs, from.Costs[4*at:][:4]...)
			if len(from.Ids) > 0 {
				to.Ids = append(to.Ids, from.Ids[8*at:][:8]...)
			}
		}
		picked = append(picked, to)
	}
	return picked
}
