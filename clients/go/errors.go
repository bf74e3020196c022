package scarecrow

import (
	"context"
	"errors"
	"fmt"
	"strings"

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

// Options as the server's refusals spell them, and as this package does.
var spellings = strings.NewReplacer(
	"trust_ids (--trust-ids)", "TrustIDs",
	"tie_break to TIE_BREAK_WIDEST (--ties widest)", "Ties to Widest",
	"coverage_limit (-k)", "Coverage",
)

type callError struct {
	status *status.Status
	// Its plan numbers are then those of one RPC, and not of the whole stream.
	isFromServer bool
}

func (e *callError) Error() string              { return fmt.Sprintf("%s: %s", e.status.Code(), e.status.Message()) }
func (e *callError) GRPCStatus() *status.Status { return e.status }
func (e *callError) Unwrap() error              { return kinds[e.status.Code()] }

// reworded keeps the code and the details.
func (e *callError) reworded(message string) *callError {
	changed := e.status.Proto()
	changed.Message = message
	return &callError{status: status.FromProto(changed)}
}

func (e *callError) notRetried(reason string) *callError {
	return e.reworded(e.status.Message() + "; not retried, because " + reason)
}

// fromServer takes the error of an RPC.
func fromServer(err error) *callError {
	reply := &callError{status: status.Convert(err)}
	reply = reply.reworded(spellings.Replace(reply.status.Message()))
	reply.isFromServer = true
	return reply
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
	if cause, ok := errors.AsType[*callError](context.Cause(ctx)); ok {
		return cause
	}
	return &callError{status: status.FromContextError(ctx.Err())}
}
