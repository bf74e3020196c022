package scarecrow

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// Why a call has no answer. Test for these with [errors.Is].
var (
	ErrInvalidPlans      = errors.New("a bad value or coverage")
	ErrResourceExhausted = errors.New("more plans than the server takes or can hold")
	ErrUnavailable       = errors.New("the server is busy or out of reach")
	ErrUnauthenticated   = errors.New("the token is missing or wrong")
	// ErrClosed has the code Canceled.
	ErrClosed error = failure(codes.Canceled, "the client is closed")
)

var kinds = map[codes.Code]error{
	codes.InvalidArgument:   ErrInvalidPlans,
	codes.ResourceExhausted: ErrResourceExhausted,
	codes.Unavailable:       ErrUnavailable,
	codes.Unauthenticated:   ErrUnauthenticated,
	codes.Canceled:          context.Canceled,
	codes.DeadlineExceeded:  context.DeadlineExceeded,
}

// The cures that a refusal for memory may list, as this package words them.
var cures = map[string]string{"tie_break": "set Ties to Widest", "coverage_limit": "give the sweep a Coverage"}

type callError struct{ status *status.Status }

func (e *callError) Error() string {
	text := fmt.Sprintf("%s: %s", e.status.Code(), e.status.Message())
	for _, detail := range e.status.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok && info.Domain == "scarecrow" {
			for name := range strings.SplitSeq(info.Metadata["cures"], ",") {
				if cure, ok := cures[name]; ok {
					text += ". In this client, " + cure
				}
			}
		}
	}
	return text
}

func (e *callError) GRPCStatus() *status.Status { return e.status }
func (e *callError) Unwrap() error              { return kinds[e.status.Code()] }

// notRetried keeps the code and the details.
func (e *callError) notRetried(reason string) *callError {
	changed := e.status.Proto()
	changed.Message += "; not retried, because " + reason
	return &callError{status.FromProto(changed)}
}

func failure(code codes.Code, format string, values ...any) *callError {
	return &callError{status: status.Newf(code, format, values...)}
}

func invalid(format string, values ...any) error {
	return failure(codes.InvalidArgument, format, values...)
}

func badReply(fault string) error {
	return failure(codes.Unknown, "the reply cannot be trusted: %s", fault)
}

func notAsAsked() error { return badReply("it is not what was asked for") }

// ended tells why ctx has ended, if it has.
func ended(ctx context.Context) error {
	if ctx.Err() == nil {
		return nil
	}
	return &callError{status: status.FromContextError(ctx.Err())}
}
