package scarecrow_test

import (
	"encoding/binary"
	"io"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/proto"

	. "scarecrow"
	pb "scarecrow/v1"
)

// encodedCodec sends bytes as they are.
type encodedCodec struct{}

func (encodedCodec) Name() string { return "proto" }

func (encodedCodec) Marshal(request any) (mem.BufferSlice, error) {
	return mem.BufferSlice{mem.SliceBuffer(request.([]byte))}, nil
}

func (encodedCodec) Unmarshal(data mem.BufferSlice, page any) error {
	return proto.Unmarshal(data.Materialize(), page.(proto.Message))
}

// BenchmarkForms times whole calls against the same plans as columns that are encoded beforehand.
// benches/serving.py runs it.
func BenchmarkForms(b *testing.B) {
	const chunk, coverage = 32_768, 1000
	count := must(strconv.Atoi(os.Getenv("PLANS")))
	plans, columns := random(count)
	requests := [][]byte{must(proto.Marshal(&pb.SolveRequest{Header: &pb.SolveHeader{RequiredCoverage: coverage, PlanCount: new(int64(count))}}))}
	for start := 0; start < count; start += chunk {
		end := min(start+chunk, count)
		bytes := func(values any) []byte { return must(binary.Append(nil, binary.LittleEndian, values)) }
		requests = append(requests, must(proto.Marshal(&pb.SolveRequest{Columns: &pb.PlanColumns{
			Directions: bytes(columns.Directions[start:end]), Xs: bytes(columns.Xs[start:end]),
			Ys: bytes(columns.Ys[start:end]), Costs: bytes(columns.Costs[start:end]),
		}})))
	}
	conn := must(grpc.NewClient(os.Getenv("BASELINE_SERVER"), grpc.WithTransportCredentials(insecure.NewCredentials())))
	encoded := func() int64 {
		stream := must(conn.NewStream(b.Context(), &pb.SolverService_ServiceDesc.Streams[1], pb.SolverService_SolvePaged_FullMethodName, grpc.ForceCodecV2(encodedCodec{})))
		for _, request := range requests {
			must(0, stream.SendMsg(request))
		}
		var page pb.SolveResponse
		must(0, stream.CloseSend())
		must(0, stream.RecvMsg(&page))
		if err := stream.RecvMsg(&pb.SolveResponse{}); err != io.EOF {
			b.Fatal(err)
		}
		return page.TotalCost
	}
	client := must(NewClient(os.Getenv("SERVER")))
	solve := func(plans Plans) func() int64 {
		return func() int64 { return must(client.Solve(b.Context(), plans, Query{Coverage: coverage})).TotalCost }
	}
	calls := []func() int64{encoded, solve(columns), solve(Slice(plans))}
	cost := encoded()
	times := make([][]float64, len(calls))
	for b.Loop() {
		for index, call := range calls {
			start := time.Now()
			if call() != cost {
				b.Fatal("the costs differ")
			}
			times[index] = append(times[index], time.Since(start).Seconds())
		}
	}
	median := func(index int) float64 { return slices.Sorted(slices.Values(times[index]))[len(times[index])/2] }
	b.ReportMetric(median(1)/median(0), "columns/encoded")
	b.ReportMetric(median(2)/median(0), "slice/encoded")
}
