// Solve streams a contest file to a Scarecrow server: solve FILE [HOST:PORT]
package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "scarecrow/v1"
)

const chunkPlans = 32768

func parsePlan(words []string) (plan *pb.Plan, err error) {
	var values [4]int64
	if len(words) != len(values) {
		return nil, fmt.Errorf("%q is not four numbers", words)
	}
	for index, word := range words {
		if values[index], err = strconv.ParseInt(word, 10, 32); err != nil {
			return nil, err
		}
	}
	return &pb.Plan{Direction: pb.Direction(values[0]), X: values[1], Y: values[2], Cost: values[3]}, nil
}

// upload sends the whole file. Send blocks while the server has no room for more.
func upload(stream pb.SolverService_SolvePagedClient, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	// With the count, the server refuses a file that could not be read to its end.
	header := &pb.SolveHeader{PlanCount: new(int64)}
	if _, err := fmt.Fscanln(file, header.PlanCount, &header.RequiredCoverage); err != nil {
		return fmt.Errorf("the first line is not N and K: %w", err)
	}
	request := &pb.SolveRequest{Header: header}
	for lines := bufio.NewScanner(file); lines.Scan(); {
		if words := strings.Fields(lines.Text()); len(words) > 0 {
			plan, err := parsePlan(words)
			if err != nil {
				return err
			}
			request.Plans = append(request.Plans, plan)
		}
		if len(request.Plans) == chunkPlans {
			if err := stream.Send(request); err != nil {
				return err
			}
			request = &pb.SolveRequest{}
		}
	}
	if err := stream.Send(request); err != nil {
		return err
	}
	return stream.CloseSend()
}

func solve(client pb.SolverServiceClient, path string) (*pb.SolveResponse, error) {
	// Returning early cancels the call, so half a file is never solved.
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	defer cancel()
	stream, err := client.SolvePaged(ctx)
	if err != nil {
		return nil, err
	}
	// EOF from Send only means that the server has ended the call. Recv tells why.
	if err := upload(stream, path); err != nil && err != io.EOF {
		return nil, err
	}
	reply := &pb.SolveResponse{}
	for {
		page, err := stream.Recv()
		if err == io.EOF {
			return reply, nil
		} else if err != nil {
			return nil, err
		}
		proto.Merge(reply, page)
	}
}

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 {
		log.Fatal("usage: solve FILE [HOST:PORT]")
	}
	path := os.Args[1]
	address := append(os.Args, "localhost:50051")[2]
	connection, err := grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		log.Fatal(err)
	}
	defer connection.Close()
	client := pb.NewSolverServiceClient(connection)
	reply, err := solve(client, path)
	for pause := time.Second / 2; status.Code(err) == codes.Unavailable && pause < 10*time.Second; pause *= 2 {
		// Callers that were turned away together must not come back together.
		time.Sleep(pause + rand.N(pause/2))
		reply, err = solve(client, path)
	}
	if refusal, ok := status.FromError(err); !ok {
		log.Fatalf("%s: %v", path, err)
	} else if err != nil {
		log.Fatalf("%s: %s", refusal.Code(), refusal.Message())
	}
	fmt.Printf("%d\n%s\n", reply.TotalCost, strings.Trim(fmt.Sprint(reply.SelectedPlanIds), "[]"))
}
