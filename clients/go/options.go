package scarecrow

import (
	"cmp"
	"context"
	"crypto/tls"
	"maps"
	"strings"

	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
)

const defaultSegmentBytes = 32 << 20

// An Option changes how a client connects or calls.
type Option func(*settings)

type settings struct {
	replicas     []string
	tls          *tls.Config
	dialOptions  []grpc.DialOption
	token        func(context.Context) (string, error)
	headers      metadata.MD
	retries      int
	segmentBytes int
}

// WithReplicas adds servers. Calls go round robin, and a retry prefers another replica.
func WithReplicas(addresses ...string) Option {
	return func(s *settings) { s.replicas = append(s.replicas, addresses...) }
}

// WithTLS turns TLS on, as https:// does. A nil config trusts the system's authorities. For mutual TLS,
// give the config a certificate.
func WithTLS(config *tls.Config) Option {
	return func(s *settings) { s.tls = cmp.Or(config, &tls.Config{}) }
}

// WithDialOptions adds gRPC's own options, such as interceptors. They are applied last, and win.
func WithDialOptions(options ...grpc.DialOption) Option {
	return func(s *settings) { s.dialOptions = append(s.dialOptions, options...) }
}

// WithToken sends a bearer token. Without TLS, a token goes only to loopback, to a Unix socket, or to an
// address that is written with http://.
func WithToken(token string) Option {
	return WithTokenSource(func(context.Context) (string, error) { return token, nil })
}

// WithTokenSource asks for the bearer token at each attempt. Calls may ask at once.
func WithTokenSource(source func(context.Context) (string, error)) Option {
	return func(s *settings) { s.token = source }
}

// WithHeader adds a header to every call whose context has none of that name.
func WithHeader(name, value string) Option {
	return func(s *settings) { s.headers.Append(name, value) }
}

// WithRetries sets how often in a row to try again if no replica can answer. The default is 5.
func WithRetries(retries int) Option {
	return func(s *settings) { s.retries = retries }
}

// WithSegmentBytes sets the memory for the plans that can still matter. More go to a temporary file.
// The default is 32 MiB. With 0, all plans are sent in one call.
func WithSegmentBytes(bytes int) Option {
	return func(s *settings) { s.segmentBytes = bytes }
}

func settingsOf(options []Option) settings {
	chosen := settings{headers: metadata.MD{}, retries: 5, segmentBytes: defaultSegmentBytes}
	for _, option := range options {
		option(&chosen)
	}
	return chosen
}

// headersFor gives those of one attempt.
func (s *settings) headersFor(ctx context.Context) (metadata.MD, error) {
	own, _ := metadata.FromOutgoingContext(ctx)
	headers := s.headers.Copy()
	maps.Copy(headers, own)
	if s.token != nil && !hasToken(headers) {
		token, err := s.token(ctx)
		if err != nil {
			return nil, err
		}
		headers.Set("authorization", "Bearer "+strings.TrimSpace(token))
	}
	return headers, nil
}

func hasToken(headers metadata.MD) bool { return len(headers["authorization"]) > 0 }
