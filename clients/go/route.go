package scarecrow

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
)

var resolverScheme = regexp.MustCompile(`^(dns|passthrough):///`)

// A route tells how to connect to one address.
type route struct {
	target     string
	socketPath string
	// It is nil for plaintext.
	tls     *tls.Config
	options []grpc.DialOption
	// The caller's dial options may set other credentials than ours.
	isSecure bool
	// It is set for an address that is neither http:// nor a Unix socket, if it has no TLS.
	isPlaintextUnasked bool
}

func (s *settings) routes(first string) ([]*route, error) {
	var routes []*route
	for _, given := range append([]string{first}, s.replicas...) {
		addresses := []string{given}
		if strings.HasPrefix(given, "ipv4:") || strings.HasPrefix(given, "ipv6:") {
			addresses = strings.Split(given[len("ipv4:"):], ",")
		}
		for _, address := range addresses {
			one, err := s.route(address)
			if err != nil {
				return nil, err
			}
			routes = append(routes, one)
		}
	}
	bare := slices.IndexFunc(routes, func(r *route) bool { return r.isPlaintextUnasked })
	if bare >= 0 && slices.ContainsFunc(routes, func(r *route) bool { return r.tls != nil }) {
		return nil, fmt.Errorf("%s would be called in plaintext, though another address has https://; write https://%[1]s, or http://%[1]s to allow that", routes[bare].authority())
	}
	return routes, nil
}

func (s *settings) route(address string) (*route, error) {
	r := &route{target: address, tls: s.tls}
	scheme, host, _ := strings.Cut(strings.TrimRight(address, "/"), "://")
	if path, isUnix := strings.CutPrefix(address, "unix:"); isUnix {
		var err error
		if r.socketPath, err = filepath.Abs(strings.TrimPrefix(path, "//")); err != nil {
			return nil, err
		}
		// gRPC reads its target as a URL.
		r.target = (&url.URL{Scheme: "unix", Path: r.socketPath}).String()
	}
	switch scheme {
	case "http":
		if s.tls != nil {
			return nil, fmt.Errorf("%s is plaintext, but TLS is set; use https://", address)
		}
		r.target = withPort(host, "80")
	case "https":
		r.target = host
		if s.tls == nil {
			r.tls = &tls.Config{}
		}
	}
	security := insecure.NewCredentials()
	if r.tls != nil {
		security = credentials.NewTLS(r.tls)
	}
	r.options = append([]grpc.DialOption{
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
		// gRPC repeats an attempt that no server has begun, if it still has all that was sent.
		grpc.WithDefaultCallOptions(grpc.MaxRetryRPCBufferSize(1 << 20)),
		grpc.WithDisableRetry(),
	}, s.dialOptions...)

	// Dial options cannot be read, but gRPC refuses insecure ones beside credentials that need TLS.
	if trial, err := r.open(grpc.WithPerRPCCredentials(needsTLS{})); err == nil {
		r.isSecure = true
		_ = trial.Close()
	}
	isLocal := r.socketPath != "" || strings.HasPrefix(address, "unix-abstract:")
	r.isPlaintextUnasked = !r.isSecure && !isLocal && scheme != "http"
	return r, nil
}

// open does not connect yet.
func (r *route) open(more ...grpc.DialOption) (*grpc.ClientConn, error) {
	return grpc.NewClient(r.target, slices.Concat(r.options, more)...)
}

func (r *route) authority() string { return resolverScheme.ReplaceAllString(r.target, "") }

func (r *route) checkTokenMayGo() error {
	host, _, err := net.SplitHostPort(withPort(r.authority(), "443"))
	isLoopback := err == nil && (host == "" || strings.EqualFold(host, "localhost") || net.ParseIP(host).IsLoopback())
	if isLoopback || !r.isPlaintextUnasked {
		return nil
	}
	return fmt.Errorf("the token would go to %s in plaintext; write https://%[1]s for TLS, or http://%[1]s to allow that", r.authority())
}

func withPort(host, port string) string {
	if _, _, err := net.SplitHostPort(host); err != nil {
		return host + ":" + port
	}
	return host
}

type needsTLS struct{}

func (needsTLS) RequireTransportSecurity() bool { return true }
func (needsTLS) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return nil, nil
}
