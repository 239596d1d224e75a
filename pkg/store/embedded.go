package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.etcd.io/etcd/server/v3/embed"
	"go.etcd.io/etcd/server/v3/etcdserver/api/v3rpc"
	etcdlease "go.etcd.io/etcd/server/v3/lease"
	"google.golang.org/grpc"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/test/bufconn"
)

// embedded is an etcd server without sockets. Its client speaks gRPC to it
// through memory, and so behaves as it does with an external etcd.
type embedded struct {
	dir      *dataDir
	etcd     *embed.Etcd
	grpc     *grpc.Server
	listener *bufconn.Listener
	serving  sync.WaitGroup
	client   *clientv3.Client
}

func embeddedConfig(dir string, log *slog.Logger) *embed.Config {
	cfg := embed.NewConfig()
	cfg.Name = "regent"
	cfg.Dir = dir
	cfg.ZapLoggerBuilder = embed.NewZapLoggerBuilder(newEtcdLogger(log))
	cfg.WarningApplyDuration = time.Second
	cfg.WarningUnaryRequestDuration = requestTimeout

	// The advertised URLs stay, because a member must have some. With no peers
	// nothing dials them.
	cfg.ListenPeerUrls, cfg.ListenClientUrls = nil, nil
	cfg.InitialCluster = cfg.InitialClusterFromName(cfg.Name)

	// A lone member waits out an election timeout at each start, and can never
	// lose an election.
	cfg.TickMs, cfg.ElectionMs = 20, 100

	cfg.AutoCompactionMode, cfg.AutoCompactionRetention = embed.CompactorModePeriodic, "5m"
	cfg.QuotaBackendBytes = 8 << 30

	// An entry can be a whole chunk, so the defaults would keep gigabytes of
	// log in memory and on disk, for followers that do not exist.
	cfg.SnapshotCount, cfg.SnapshotCatchUpEntries = 1000, 10
	cfg.MaxWalFiles = 2
	return cfg
}

func startEmbedded(ctx context.Context, path string, log *slog.Logger) (*embedded, error) {
	if path == "" {
		return nil, errors.New("neither etcd endpoints nor a data directory was given")
	}
	dir, err := lockDataDir(path)
	if err != nil {
		return nil, fmt.Errorf("cannot use the data directory %q: %w", path, err)
	}
	e := &embedded{dir: dir}
	if err := e.start(ctx, log); err != nil {
		return nil, errors.Join(fmt.Errorf("cannot start etcd in %q: %w", path, err), e.stop())
	}
	return e, nil
}

func (e *embedded) start(ctx context.Context, log *slog.Logger) (err error) {
	if e.etcd, err = embed.StartEtcd(embeddedConfig(e.dir.etcd(), log)); err != nil {
		return err
	}
	select {
	case <-e.etcd.Server.ReadyNotify():
	case <-e.etcd.Server.StopNotify():
		return errors.New("it stopped while starting")
	case <-ctx.Done():
		return ctx.Err()
	}
	if err := errors.Join(e.dir.markStarted(), e.reclaimSpace(ctx), e.revokeLeases(ctx)); err != nil {
		return err
	}

	e.listener = bufconn.Listen(1 << 20)
	e.grpc = v3rpc.Server(e.etcd.Server, nil, nil,
		grpc.WaitForHandlers(true),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: embed.DefaultGRPCKeepAliveMinTime}))
	e.serving.Go(func() { _ = e.grpc.Serve(e.listener) }) // Only stop can end it.
	e.client, err = connect([]string{"embedded:0"}, log, e.dialer())
	return err
}

func (e *embedded) dialer() grpc.DialOption {
	return grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
		return e.listener.DialContext(ctx)
	})
}

// revokeLeases ends those of an earlier process, which would otherwise keep this
// one from leading. The directory's lock proves that process dead.
func (e *embedded) revokeLeases(ctx context.Context) error {
	server := e.etcd.Server
	resp, err := server.LeaseLeases(ctx, &etcdserverpb.LeaseLeasesRequest{})
	if err != nil {
		return err
	}
	for _, old := range resp.GetLeases() {
		_, err := server.LeaseRevoke(ctx, &etcdserverpb.LeaseRevokeRequest{ID: old.GetID()})
		if err != nil && !errors.Is(err, etcdlease.ErrLeaseNotFound) {
			return err
		}
	}
	return nil
}

func (e *embedded) stop() error {
	if e.grpc != nil {
		e.grpc.Stop()
		e.serving.Wait()
	}
	if e.etcd != nil {
		e.etcd.Close()
	}
	return e.dir.lock.Close()
}
