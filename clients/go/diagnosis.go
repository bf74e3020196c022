package scarecrow

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"time"
)

const (
	diagnosisPatience = 2 * time.Second
	// HTTP/2's preface, with empty settings.
	http2Preface = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\x00\x00\x00\x04\x00\x00\x00\x00\x00"
	// A short ClientHello of TLS 1.2. Some servers close on the preface without a word, but answer it.
	tlsHello = "\x16\x03\x01\x00\x43\x01\x00\x00\x3f\x03\x03any thirty-two bytes will do it." +
		"\x00\x00\x04\xc0\x2b\xc0\x2f\x01\x00\x00\x12\x00\x0a\x00\x04\x00\x02\x00\x17\x00\x0d\x00\x06\x00\x04\x04\x03\x08\x04"
)

// diagnose gives the cause and its fix, if no call can work. gRPC reports a failed TLS handshake as
// Unavailable, like a lost server, and only its text differs. So a connection of our own is opened.
func (r *route) diagnose(ctx context.Context) string {
	if r.isSecure != (r.tls != nil) {
		return "" // The caller's own credentials are in use, and we cannot repeat their handshake.
	}
	ctx, cancel := context.WithTimeout(ctx, diagnosisPatience)
	defer cancel()
	for _, greeting := range []string{http2Preface, tlsHello} {
		answer, err := r.greet(ctx, greeting)
		if cause := causeOf(answer, err); cause != "" {
			return fmt.Sprintf("cannot connect to %s: %s", r.target, cause)
		} else if err == nil || r.tls != nil {
			break
		}
	}
	return ""
}

func causeOf(answer string, err error) string {
	_, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err)
	_, isNotTLS := errors.AsType[tls.RecordHeaderError](err)
	operation, _ := errors.AsType[*net.OpError](err)
	switch {
	case answer == "HT":
		return "this port speaks HTTP/1, not gRPC, or expects https://"
	case answer == "\x15\x03" || answer == "\x16\x03": // An alert or a handshake of TLS.
		return "this port expects TLS; use https://, and WithTLS if its authority is private"
	case isUntrusted:
		return fmt.Sprintf("the server's certificate is not trusted here (%v); give its authority in WithTLS, and call it by one of its names", err)
	case isNotTLS || operation != nil && operation.Op == "remote error":
		return fmt.Sprintf("the TLS handshake failed (%v)", err)
	}
	return ""
}

// greet returns the start of the answer. In TLS 1.3, only that shows a refusal of the client's certificate.
func (r *route) greet(ctx context.Context, greeting string) (string, error) {
	network, address := "tcp", withPort(r.authority(), "443")
	host, _, _ := net.SplitHostPort(address)
	if r.socketPath != "" {
		network, address, host = "unix", r.socketPath, "localhost"
	}
	socket, err := new(net.Dialer).DialContext(ctx, network, address)
	if err != nil {
		return "", err
	}
	defer socket.Close()
	defer context.AfterFunc(ctx, func() { socket.Close() })()
	conn := socket
	if r.tls != nil {
		config := r.tls.Clone()
		config.ServerName, config.NextProtos = cmp.Or(config.ServerName, host, "localhost"), []string{"h2"}
		conn = tls.Client(socket, config)
	}
	// A server that has refused already says why, even if this fails.
	_, _ = io.WriteString(conn, greeting)
	answer := make([]byte, 2)
	_, err = io.ReadFull(conn, answer)
	return string(answer), err
}
