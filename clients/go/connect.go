// Package railexpress connects to a railexpress server. The messages and clients are in railexpress/v1.
package railexpress

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
)

// Options says how to connect. The zero value is plain text with no token.
type Options struct {
	// Token is a bearer token.
	Token string
	// TLS turns TLS on.
	TLS *TLS
	// Timeout is the deadline of a call whose context has none, with its retries. By default a minute.
	Timeout time.Duration
	// Retries is how often a call may be repeated. By default 3; a negative number means never.
	Retries int
}

// TLS holds the paths of PEM files: the authorities to trust, and a client's certificate and key.
// Each may be empty.
type TLS struct{ CA, Cert, Key string }

// Connect gives a connection to HOST:PORT, for v1.NewPlannerClient and v1.NewBookingsClient.
// If the name has several addresses, calls go in turn to the replicas that are healthy.
func Connect(address string, options Options) (*grpc.ClientConn, error) {
	if strings.IndexFunc(options.Token, func(r rune) bool { return r < '!' || r > '~' }) >= 0 {
		return nil, errors.New("a token is printable ASCII, with no space or line end")
	}
	// Dial and WithInsecure are deprecated, but their successors are missing from Debian 12's gRPC.
	transport := grpc.WithInsecure()
	if options.TLS != nil {
		config, err := options.TLS.config()
		if err != nil {
			return nil, err
		}
		transport = grpc.WithTransportCredentials(credentials.NewTLS(config))
	} else if options.Token != "" && !isLoopback(address) {
		return nil, fmt.Errorf("%s is beyond loopback, so a token needs TLS", address)
	}
	settings := []grpc.DialOption{
		transport,
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	}
	if options.Token != "" {
		settings = append(settings, grpc.WithPerRPCCredentials(bearer(options.Token)))
	}
	return dialReplicas(address, settings, retrying(options))
}

func (files TLS) config() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if files.CA != "" {
		authorities, err := os.ReadFile(files.CA)
		if err != nil {
			return nil, err
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s is not a certificate in PEM form", files.CA)
		}
	}
	if files.Cert != "" || files.Key != "" {
		pair, err := tls.LoadX509KeyPair(files.Cert, files.Key)
		if err != nil {
			return nil, fmt.Errorf("the certificate %q with the key %q: %w", files.Cert, files.Key, err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// Go sends nothing for these hosts through a proxy.
func isLoopback(address string) bool {
	host, _, _ := net.SplitHostPort(address)
	return host == "localhost" || net.ParseIP(host).IsLoopback()
}

type bearer string

func (token bearer) GetRequestMetadata(context.Context, ...string) (map[string]string, error) {
	return map[string]string{"authorization": "Bearer " + string(token)}, nil
}

// Connect has checked that a plain connection stays on this machine.
func (bearer) RequireTransportSecurity() bool { return false }
