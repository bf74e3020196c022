// Solve streams a contest file to a Scarecrow server: solve FILE [HOST:PORT]
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand"
	"os"
	"strconv"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	pb "scarecrow/v1"
)

const (
	chunkPlans = 32768
	deadline   = 10 * time.Minute
	retries    = 5
	firstPause = 500 * time.Millisecond
)

// readNumbers reads one number for each of bitSizes, or returns nil at the end of the file.
func readNumbers(words *bufio.Scanner, bitSizes ...int) ([]int64, error) {
	numbers := make([]int64, 0, len(bitSizes))
	for len(numbers) < len(bitSizes) && words.Scan() {
		number, err := strconv.ParseInt(words.Text(), 10, bitSizes[len(numbers)])
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, number)
	}
	switch {
	case words.Err() != nil || len(numbers) == 0:
		return nil, words.Err()
	case len(numbers) < len(bitSizes):
		return nil, errors.New("the last line is incomplete")
	}
	return numbers, nil
}

// upload sends the whole file. Send blocks while the server has no room for more.
func upload(stream pb.SolverService_SolvePagedClient, file io.Reader) error {
	words := bufio.NewScanner(file)
	words.Split(bufio.ScanWords)
	first, err := readNumbers(words, 64, 64)
	if err != nil {
		return err
	} else if first == nil {
		return errors.New("the file is empty")
	}
	request := &pb.SolveRequest{Header: &pb.SolveHeader{PlanCount: &first[0], RequiredCoverage: first[1]}}
	for {
		row, err := readNumbers(words, 32, 64, 64, 64)
		if err != nil {
			return err
		}
		if row == nil || len(request.Plans) == chunkPlans {
			if err := stream.Send(request); err != nil {
				return err
			}
			request = &pb.SolveRequest{}
		}
		if row == nil {
			return stream.CloseSend()
		}
		plan := &pb.Plan{Direction: pb.Direction(row[0]), X: row[1], Y: row[2], Cost: row[3]}
		request.Plans = append(request.Plans, plan)
	}
}

func solve(ctx context.Context, client pb.SolverServiceClient, file io.Reader) (*pb.SolveResponse, error) {
	// Returning early cancels the call, so half a file is never solved.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := client.SolvePaged(ctx)
	if err != nil {
		return nil, err
	}
	// EOF from Send only means that the server has ended the call. Recv tells why.
	if err := upload(stream, file); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	reply := &pb.SolveResponse{}
	for {
		page, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return reply, nil
		} else if err != nil {
			return nil, err
		}
		proto.Merge(reply, page)
	}
}

// solveWithRetries starts again from the first plan while the server is busy or out of reach.
func solveWithRetries(client pb.SolverServiceClient, file io.ReadSeeker) (*pb.SolveResponse, error) {
	ctx, cancel := context.WithTimeout(context.Background(), deadline)
	defer cancel()
	jitter := rand.New(rand.NewSource(time.Now().UnixNano()))
	for attempt := 0; ; attempt++ {
		reply, err := solve(ctx, client, file)
		if status.Code(err) != codes.Unavailable || attempt == retries {
			return reply, err
		}
		if _, cannotRewind := file.Seek(0, io.SeekStart); cannotRewind != nil {
			return nil, err
		}
		// Callers that were turned away together must not come back together.
		pause := firstPause << attempt
		time.Sleep(pause + time.Duration(jitter.Int63n(int64(pause/2))))
	}
}

func run(path, address string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	// From grpc-go 1.63 on, prefer grpc.NewClient with insecure.NewCredentials.
	connection, err := grpc.Dial(address, grpc.WithInsecure())
	if err != nil {
		return err
	}
	defer connection.Close()
	reply, err := solveWithRetries(pb.NewSolverServiceClient(connection), file)
	if err != nil {
		return err
	}
	_, err = fmt.Printf("%d\n%s\n", reply.TotalCost, strings.Trim(fmt.Sprint(reply.SelectedPlanIds), "[]"))
	return err
}

func main() {
	log.SetFlags(0)
	if len(os.Args) < 2 {
		log.Fatal("usage: solve FILE [HOST:PORT]")
	}
	arguments := append(os.Args[1:], "localhost:50051")
	if err := run(arguments[0], arguments[1]); err != nil {
		if refusal, ok := status.FromError(err); ok {
			log.Fatalf("%s: %s", refusal.Code(), refusal.Message())
		}
		log.Fatalf("%s: %v", arguments[0], err)
	}
}
