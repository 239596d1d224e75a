package cli

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

const (
	maxMessageSize = 256 << 20
	connectTimeout = 5 * time.Second
	pageSize       = 5000
)

// A client calls the controller. Its unary calls obey --timeout, warn of stale
// answers and fail with a *callError.
type client struct {
	regentv1.ControllerServiceClient
	regentv1.DrainServiceClient
	regentv1.EventServiceClient
	regentv1.GroupServiceClient
	regentv1.IntentServiceClient
	regentv1.LspServiceClient
	regentv1.PathServiceClient
	regentv1.PeerServiceClient
	regentv1.BgpPeerServiceClient
	regentv1.PolicyServiceClient
	regentv1.ReplicaServiceClient
	regentv1.SessionServiceClient
	regentv1.TopologyServiceClient
	regentv1.WhatIfServiceClient

	app    *app
	target target
	conn   *grpc.ClientConn
	// lastDial keeps the error that gRPC would bury in the text of its own.
	lastDial atomic.Pointer[error]
	answered atomic.Bool // the controller has been heard from
	stale    atomic.Bool // some answer was given without etcd
}

// connect returns the client. Nothing is sent until its first call.
func (a *app) connect() (*client, error) {
	if a.client != nil {
		return a.client, nil
	}
	target, err := a.target()
	if err != nil {
		return nil, err
	}
	options, err := target.dialOptions()
	if err != nil {
		return nil, err
	}
	if a.timeout < 0 {
		return nil, fmt.Errorf("--timeout %v is negative; 0 means no limit", a.timeout)
	}
	c := &client{app: a, target: target}
	conn, err := grpc.NewClient("passthrough:///"+url.PathEscape(target.Server), append(options,
		grpc.WithContextDialer(c.dial),
		grpc.WithUnaryInterceptor(c.intercept),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageSize), grpc.MaxCallSendMsgSize(maxMessageSize)),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 100 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: time.Second},
			MinConnectTimeout: connectTimeout,
		}),
	)...)
	if err != nil {
		return nil, err
	}
	c.conn = conn
	c.ControllerServiceClient = regentv1.NewControllerServiceClient(conn)
	c.DrainServiceClient = regentv1.NewDrainServiceClient(conn)
	c.EventServiceClient = regentv1.NewEventServiceClient(conn)
	c.GroupServiceClient = regentv1.NewGroupServiceClient(conn)
	c.IntentServiceClient = regentv1.NewIntentServiceClient(conn)
	c.LspServiceClient = regentv1.NewLspServiceClient(conn)
	c.PathServiceClient = regentv1.NewPathServiceClient(conn)
	c.BgpPeerServiceClient = regentv1.NewBgpPeerServiceClient(conn)
	c.PeerServiceClient = regentv1.NewPeerServiceClient(conn)
	c.PolicyServiceClient = regentv1.NewPolicyServiceClient(conn)
	c.ReplicaServiceClient = regentv1.NewReplicaServiceClient(conn)
	c.SessionServiceClient = regentv1.NewSessionServiceClient(conn)
	c.TopologyServiceClient = regentv1.NewTopologyServiceClient(conn)
	c.WhatIfServiceClient = regentv1.NewWhatIfServiceClient(conn)
	a.client = c
	return c, nil
}

// online adapts a command that needs the controller.
func (a *app) online(run func(ctx context.Context, c *client, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		a.timeoutGiven = cmd.Flags().Changed("timeout")
		c, err := a.connect()
		if err != nil {
			return err
		}
		return run(cmd.Context(), c, args)
	}
}

func (c *client) close() { _ = c.conn.Close() }

func (c *client) dial(ctx context.Context, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err == nil {
		if err = c.target.checkReached(conn.RemoteAddr()); err != nil {
			conn.Close()
		}
	}
	c.lastDial.Store(&err)
	return conn, err
}

func (c *client) intercept(ctx context.Context, method string, request, reply any,
	conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	// A what-if takes longer the larger the network is, so no default suits it.
	if method != regentv1.WhatIfService_WhatIf_FullMethodName || c.app.timeoutGiven {
		var cancel context.CancelFunc
		ctx, cancel = c.app.limit(ctx)
		defer cancel()
	}
	if err := invoke(ctx, method, request, reply, conn, options...); err != nil {
		return c.explain(err)
	}
	c.answered.Store(true)
	c.warnIfStale(reply)
	return nil
}

func (c *client) warnIfStale(reply any) {
	if r, ok := reply.(interface{ GetStale() bool }); ok && r.GetStale() && !c.stale.Swap(true) {
		c.app.note("warning: the controller cannot reach etcd, so this may be out of date")
	}
}

// allPages gathers the items of a list call's pages.
func allPages[P interface{ GetNextPageToken() string }, M any](items func(P) []M, fetch func(token string) (P, error)) ([]M, error) {
	var all []M
	for token := ""; ; {
		page, err := fetch(token)
		if err != nil {
			return nil, err
		}
		all = append(all, items(page)...)
		if token = page.GetNextPageToken(); token == "" {
			return all, nil
		}
	}
}
