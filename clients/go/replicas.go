package railexpress

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/connectivity"
	_ "google.golang.org/grpc/health" // Turns client-side health checking on.
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
)

const (
	bookingsService = "railexpress.v1.Bookings"
	inTurn          = `"loadBalancingConfig": [{"round_robin": {}}]`
)

// replicas sends each call to a replica that is healthy and answers pings. If there is none, the call goes
// to any replica: it either says what is wrong, or is too old for pings.
type replicas struct {
	target   string
	settings []grpc.DialOption
	// These take only the replicas that report Bookings, or the server as a whole, as healthy.
	bookings, server *grpc.ClientConn
}

// dialReplicas gives a connection that hands its calls on to replicas, each try of a unary one by itself.
func dialReplicas(address string, settings []grpc.DialOption, retry grpc.UnaryClientInterceptor) (
	*grpc.ClientConn, error) {
	// By default gRPC waits up to two minutes before it connects again, and 20 s for a silent host.
	pauses := backoff.DefaultConfig
	pauses.BaseDelay, pauses.MaxDelay = 100*time.Millisecond, time.Second
	connecting := grpc.WithConnectParams(grpc.ConnectParams{Backoff: pauses, MinConnectTimeout: 5 * time.Second})
	all := &replicas{target: address, settings: append(settings, connecting, grpc.WithDisableServiceConfig())}
	if isDirect(address) {
		// Otherwise gRPC would use only one of the name's addresses.
		all.target, all.settings = "dns:///"+address, append(all.settings, grpc.WithNoProxy())
	}
	conn, err := all.dial(grpc.WithChainUnaryInterceptor(retry, all.unary), grpc.WithStreamInterceptor(all.stream))
	if err != nil {
		return nil, err
	}
	if all.bookings, err = all.dialHealthy(bookingsService, conn); err == nil {
		all.server, err = all.dialHealthy("", conn)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// isDirect says whether address is a plain HOST:PORT for which the environment names no proxy.
func isDirect(address string) bool {
	proxy, _ := http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "https", Host: address}})
	return proxy == nil && !strings.Contains(address, "/") && !strings.HasPrefix(address, "unix:")
}

func (all *replicas) dial(settings ...grpc.DialOption) (*grpc.ClientConn, error) {
	return grpc.Dial(all.target, append(settings, all.settings...)...)
}

// dialHealthy gives a connection that closes with its owner.
func (all *replicas) dialHealthy(service string, owner *grpc.ClientConn) (*grpc.ClientConn, error) {
	// Only a server that accepts pings knows a service by this name. Go pings every 10 s at the most.
	config := fmt.Sprintf(`{%s, "healthCheckConfig": {"serviceName": "keepalive/%s"}}`, inTurn, service)
	pings := keepalive.ClientParameters{Time: 10 * time.Second, Timeout: 5 * time.Second}
	conn, err := all.dial(grpc.WithDefaultServiceConfig(config), grpc.WithKeepaliveParams(pings))
	if err == nil {
		go closeWith(context.Background(), owner, conn)
	}
	return conn, err
}

// choose gives the connection for one try, and a function to call when that has ended.
func (all *replicas) choose(ctx context.Context, method string, owner *grpc.ClientConn) (
	*grpc.ClientConn, func(), error) {
	if owner.GetState() == connectivity.Shutdown {
		return nil, nil, grpc.ErrClientConnClosing
	}
	if strings.HasPrefix(method, "/"+bookingsService+"/") && hasReplica(ctx, all.bookings) {
		return all.bookings, func() {}, nil
	}
	if hasReplica(ctx, all.server) {
		return all.server, func() {}, nil
	}
	if ctx.Err() != nil {
		return nil, nil, status.FromContextError(ctx.Err()).Err()
	}
	// Without pings, only a new connection shows that a replica has frozen.
	conn, err := all.dial(grpc.WithDefaultServiceConfig("{" + inTurn + "}"))
	if err != nil {
		return nil, nil, err
	}
	open, done := context.WithCancel(context.Background())
	go closeWith(open, owner, conn)
	return conn, done, nil
}

// closeWith closes conn when its owner is closed, or when ctx ends.
func closeWith(ctx context.Context, owner, conn *grpc.ClientConn) {
	state := owner.GetState()
	for state != connectivity.Shutdown && owner.WaitForStateChange(ctx, state) {
		state = owner.GetState()
	}
	conn.Close()
}

// hasReplica waits until the connection has found a healthy replica, or has tried them all.
func hasReplica(ctx context.Context, conn *grpc.ClientConn) bool {
	for {
		state := conn.GetState()
		if state != connectivity.Idle && state != connectivity.Connecting {
			return state == connectivity.Ready
		}
		// Debian 12's gRPC lacks this method, but never leaves a connection idle either.
		if idle, ok := any(conn).(interface{ Connect() }); ok {
			idle.Connect()
		}
		if !conn.WaitForStateChange(ctx, state) {
			return false
		}
	}
}

func (all *replicas) unary(ctx context.Context, method string, request, response any, owner *grpc.ClientConn,
	_ grpc.UnaryInvoker, settings ...grpc.CallOption) error {
	conn, done, err := all.choose(ctx, method, owner)
	if err != nil {
		return err
	}
	defer done()
	return conn.Invoke(ctx, method, request, response, settings...)
}

func (all *replicas) stream(ctx context.Context, kind *grpc.StreamDesc, owner *grpc.ClientConn, method string,
	_ grpc.Streamer, settings ...grpc.CallOption) (grpc.ClientStream, error) {
	conn, done, err := all.choose(ctx, method, owner)
	if err != nil {
		return nil, err
	}
	stream, err := conn.NewStream(ctx, kind, method, settings...)
	if err != nil {
		done()
		return nil, err
	}
	go func() {
		<-stream.Context().Done()
		done()
	}()
	return stream, nil
}
