// Package northbound serves Regent's API over gRPC, REST and gNMI.
//
// Programs that use the API need only its generated client, in api/proto/regent/v1.
package northbound

import (
	"context"
	"errors"
	"net"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/test/bufconn"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/access"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/gnmi"
	"github.com/regent-pce/regent/internal/pce"
)

const (
	// settlePatience is how long a write waits for its statuses on a busy replica.
	settlePatience = 2 * time.Second
	// shutdownPatience is how long calls in progress get to finish at shutdown.
	shutdownPatience = 3 * time.Second
)

// Config says what to serve, and where.
type Config struct {
	Controller *pce.Controller
	Gate       *access.Gate
	GRPC, HTTP net.Listener
	// Pprof may be nil.
	Pprof net.Listener
}

// api is what all the services share.
type api struct {
	pce   *pce.Controller
	guard *guard
	// running ends at shutdown, and the watches with it.
	running context.Context
}

// Serve answers calls until ctx ends or a listener fails. It closes the listeners.
func Serve(ctx context.Context, cfg Config) error {
	group, ctx := errgroup.WithContext(ctx)
	a := &api{pce: cfg.Controller, guard: newGuard(cfg.Gate, cfg.Controller.Logger), running: ctx}
	grpcServer, healthServer := a.newGRPCServer()

	// REST goes through the gRPC server, in memory, so that both have the same checks.
	inMemory := bufconn.Listen(1 << 20)
	conn, err := grpc.NewClient("passthrough:///in-memory",
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return inMemory.DialContext(ctx) }),
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithChainUnaryInterceptor(checkUnaryURL, presentUnary), grpc.WithChainStreamInterceptor(checkStreamURL, presentStream),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageBytes)))
	if err != nil {
		return err
	}
	defer conn.Close()
	handler, err := a.newHTTPHandler(ctx, conn)
	if err != nil {
		return err
	}
	httpServer := a.guard.newHTTPServer(handler)

	group.Go(func() error { return grpcServer.Serve(a.guard.limitConnections("gRPC", cfg.GRPC)) })
	group.Go(func() error { return grpcServer.Serve(inMemory) })
	group.Go(func() error { return httpServer.Serve(a.guard.httpListener("HTTP", cfg.HTTP)) })
	if cfg.Pprof != nil {
		group.Go(func() error { return a.guard.serveProfiles(ctx, cfg.Pprof) })
	}
	group.Go(func() error {
		select {
		case <-cfg.Controller.Loaded():
			healthServer.Resume()
		case <-ctx.Done():
		}
		<-ctx.Done()
		healthServer.Shutdown()
		shutDown(httpServer, grpcServer)
		return nil
	})
	if err := group.Wait(); !errors.Is(err, http.ErrServerClosed) && !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

func shutDown(httpServer *http.Server, grpcServer *grpc.Server) {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownPatience)
	defer cancel()
	if httpServer.Shutdown(ctx) != nil {
		httpServer.Close()
	}
	defer context.AfterFunc(ctx, grpcServer.Stop)()
	grpcServer.GracefulStop()
}

func (a *api) newGRPCServer() (*grpc.Server, *health.Server) {
	unguarded := grpc.NewServer(
		grpc.Creds(a.guard.grpcCredentials()), grpc.ConnectionTimeout(greetingPatience),
		grpc.MaxRecvMsgSize(maxMessageBytes), grpc.MaxHeaderListSize(2*maxHeaderBytes), // the gateway's are in base64
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: time.Minute, MaxConnectionIdle: idlePatience}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.ChainUnaryInterceptor(checkUnary, a.preferLeader), grpc.ChainStreamInterceptor(checkStream))
	server := guardedServer{unguarded, a.guard}
	regentv1.RegisterBgpPeerServiceServer(server, &bgpPeerService{api: a})
	regentv1.RegisterControllerServiceServer(server, &controllerService{api: a})
	regentv1.RegisterDrainServiceServer(server, &drainService{api: a})
	regentv1.RegisterEventServiceServer(server, &eventService{api: a})
	regentv1.RegisterGroupServiceServer(server, &groupService{api: a})
	regentv1.RegisterIntentServiceServer(server, &intentService{api: a})
	regentv1.RegisterLspServiceServer(server, &lspService{api: a})
	regentv1.RegisterPathServiceServer(server, &pathService{api: a})
	regentv1.RegisterPeerServiceServer(server, &peerService{api: a})
	regentv1.RegisterPolicyServiceServer(server, &policyService{api: a})
	regentv1.RegisterReplicaServiceServer(server, &replicaService{api: a})
	regentv1.RegisterSessionServiceServer(server, &sessionService{api: a})
	regentv1.RegisterTopologyServiceServer(server, &topologyService{api: a})
	regentv1.RegisterWhatIfServiceServer(server, newWhatIfService(a))
	gnmi.Register(server, a.gnmiTarget())

	healthServer := health.NewServer()
	healthServer.SetServingStatus("", grpc_health_v1.HealthCheckResponse_NOT_SERVING)
	for name := range server.GetServiceInfo() {
		healthServer.SetServingStatus(name, grpc_health_v1.HealthCheckResponse_NOT_SERVING)
	}
	a.pce.Cluster.Register(server)
	grpc_health_v1.RegisterHealthServer(server, healthServer)
	reflection.Register(server)
	return unguarded, healthServer
}

// write commits a change, and waits for the statuses that it bears on, unless thousands of others come first.
func (a *api) write(ctx context.Context, validateOnly bool, change func(*desired.Tx) error) error {
	reviewed := func(tx *desired.Tx) error {
		if err := change(tx); err != nil {
			return err
		}
		return callOf(ctx).review(tx)
	}
	if validateOnly {
		return a.pce.Desired.Try(ctx, reviewed)
	}
	behind := a.pce.Behind()
	if err := a.pce.Desired.Update(ctx, reviewed); err != nil || behind {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, settlePatience)
	defer cancel()
	a.pce.Cluster.SettleLeader(ctx)
	a.pce.Settle(ctx)
	return nil
}
