package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"go.etcd.io/etcd/api/v3/etcdserverpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
)

const (
	probeInterval = 250 * time.Millisecond
	probeTimeout  = 2 * time.Second
	probeLag      = 500 * time.Millisecond // behind the first endpoint to answer
)

var errRerouted = fmt.Errorf("%w: one of its members stopped answering", ErrUnavailable)

// cluster has a connection to each etcd endpoint, for probes and lease renewals
// alone, so that neither waits behind a large request.
type cluster struct {
	endpoints []string
	direct    []*clientv3.Client

	mu      sync.Mutex
	route   context.Context // ends when an endpoint goes out of use
	reroute context.CancelFunc
}

func connectCluster(endpoints []string, log *slog.Logger, options ...grpc.DialOption) (*cluster, error) {
	c := &cluster{endpoints: slices.Clone(endpoints)}
	c.route, c.reroute = context.WithCancel(context.Background())
	for _, endpoint := range endpoints {
		client, err := connect([]string{endpoint}, log, options...)
		if err != nil {
			c.close()
			return nil, err
		}
		c.direct = append(c.direct, client)
	}
	return c, nil
}

func (c *cluster) close() {
	for _, client := range c.direct {
		_ = client.Close() // It has nothing to flush.
	}
}

// untilRerouted returns a context that also ends, with errRerouted as its
// cause, when an endpoint goes out of use. gRPC does not say which endpoint
// has a request, so whatever can be repeated starts again.
func (c *cluster) untilRerouted(ctx context.Context) (context.Context, context.CancelFunc) {
	c.mu.Lock()
	defer c.mu.Unlock()
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(c.route, func() { cancel(errRerouted) })
	return ctx, func() { stop(); cancel(nil) }
}

// startAgain ends the contexts that untilRerouted has returned so far.
func (c *cluster) startAgain() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.reroute()
	c.route, c.reroute = context.WithCancel(context.Background())
}

// steer keeps the Store's client on the endpoints that answer, until ctx ends.
// gRPC alone would go on using a frozen member until a ping failed.
func (s *Store) steer(ctx context.Context) {
	c := s.cluster
	inUse := c.endpoints
	for len(c.endpoints) > 1 && pause(ctx, probeInterval) {
		healthy := c.probe(ctx, s.keys.format())
		if len(healthy) == 0 || slices.Equal(healthy, inUse) || ctx.Err() != nil {
			continue
		}
		s.log.Info("the etcd endpoints that answer have changed", "endpoints", healthy)
		s.client.SetEndpoints(healthy...)
		if slices.ContainsFunc(inUse, func(e string) bool { return !slices.Contains(healthy, e) }) {
			c.startAgain()
		}
		inUse = healthy
	}
}

// probe returns the endpoints that serve a linearizable read, which takes a
// quorum.
func (c *cluster) probe(ctx context.Context, key string) []string {
	return answering(clientv3.WithRequireLeader(ctx), c.endpoints, func(ctx context.Context, i int) error {
		request := &etcdserverpb.RangeRequest{Key: []byte(key), CountOnly: true}
		_, err := etcdserverpb.NewKVClient(c.direct[i].ActiveConnection()).Range(ctx, request)
		return err
	})
}

// answering asks all endpoints at once, and measures each against the first to return. By a fixed
// time the members of a slow etcd would go in and out of use, and each change would add to its load.
func answering(ctx context.Context, endpoints []string, ask func(ctx context.Context, i int) error) []string {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	deadline := time.AfterFunc(probeTimeout, cancel)
	defer deadline.Stop()
	returned := sync.OnceFunc(func() { deadline.Reset(probeLag) })
	healthy := make([]string, len(endpoints))
	var probes sync.WaitGroup
	for i, endpoint := range endpoints {
		probes.Go(func() {
			defer returned()
			if ask(ctx, i) == nil {
				healthy[i] = endpoint
			}
		})
	}
	probes.Wait()
	return slices.DeleteFunc(healthy, func(e string) bool { return e == "" })
}

// repeatable is like call, for a request that does no harm if it is made twice.
func repeatable[T any](ctx context.Context, s *Store, timeout time.Duration, request func(context.Context) (T, error)) (T, error) {
	return call(ctx, timeout, func(ctx context.Context) (T, error) {
		for {
			try, cancel := s.cluster.untilRerouted(ctx)
			resp, err := request(try)
			cancel()
			if err == nil || ctx.Err() != nil || !errors.Is(context.Cause(try), errRerouted) {
				return resp, err
			}
		}
	})
}
