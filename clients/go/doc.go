// Package scarecrow is a client for Scarecrow, which finds the cheapest half-planes that protect
// every point of the plane K times.
//
// Make one [Client], and share it: any number of goroutines may call it at once. It connects when
// first used. [Client.Close] cancels the calls under way, and closes the connections that the client
// has opened. One that was given to [FromConn] stays open.
//
// A call's context carries its deadline, which covers all attempts, and its own headers, through
// [google.golang.org/grpc/metadata.AppendToOutgoingContext]. A call returns only once its [Stream] has,
// so a source that may block should watch the context too.
//
// Plans must not change while a call reads them. An answer belongs to its caller.
//
// Errors work with [google.golang.org/grpc/status.Code], and with [errors.Is] for this package's
// Err values, [context.Canceled] and [context.DeadlineExceeded]. A source's own error is returned as it is.
//
// The generated stubs are in the package scarecrow/v1.
package scarecrow
