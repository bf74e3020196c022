package scarecrow

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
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

// WithTLS turns TLS on, as https:// does. For mutual TLS, give the config a certificate.
func WithTLS(config *tls.Config) Option {
	return func(s *settings) { s.tls = config }
}

// WithDialOptions adds gRPC's own options, such as interceptors. They are applied last, and win.
func WithDialOptions(options ...grpc.DialOption) Option {
	return func(s *settings) { s.dialOptions = append(s.dialOptions, options...) }
}

// WithToken sends a bearer token.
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

func (s *settings) dial(address string) (*grpc.ClientConn, error) {
	security := insecure.NewCredentials()
	scheme, host, _ := strings.Cut(strings.TrimRight(address, "/"), "://")
	if s.tls != nil && scheme == "http" {
		return nil, fmt.Errorf("%s is plaintext, but TLS is set; use https://", address)
	}
	if s.tls != nil || scheme == "https" {
		security = credentials.NewTLS(s.tls)
	}
	switch scheme {
	case "unix":
		address = "unix:" + host
	case "http", "https":
		address = host
		if _, _, err := net.SplitHostPort(host); err != nil && scheme == "http" {
			address += ":80"
		}
	}
	options := []grpc.DialOption{
		grpc.WithTransportCredentials(security),
		grpc.WithNoProxy(),
		// For a name with several addresses.
		grpc.WithDefaultServiceConfig(`{"loadBalancingConfig": [{"round_robin": {}}]}`),
		grpc.WithDisableServiceConfig(),
		// Shorter than the pauses between attempts, each of which then meets a new connection.
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 200 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: 20 * time.Second,
		}),
		// A frozen server fails its calls. A long solve does not, since it answers pings.
		grpc.WithKeepaliveParams(keepalive.ClientParameters{Time: 15 * time.Second, Timeout: 45 * time.Second}),
		// gRPC's own retries would only hold copies of the requests.
		grpc.WithDisableRetry(),
	}
	return grpc.NewClient(address, append(options, s.dialOptions...)...)
}

// withHeaders gives the context of one attempt.
func (s *settings) withHeaders(ctx context.Context) (context.Context, error) {
	own, _ := metadata.FromOutgoingContext(ctx)
	headers := s.headers.Copy()
	for name, values := range own {
		headers[name] = values
	}
	if s.token != nil && len(headers["authorization"]) == 0 {
		token, err := s.token(ctx)
		if err != nil {
			return nil, err
		}
		headers.Set("authorization", "Bearer "+strings.TrimSpace(token))
	}
	return metadata.NewOutgoingContext(ctx, headers), nil
}
