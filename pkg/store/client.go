package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strings"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	// requestTimeout is how long a caller waits to learn that etcd is away.
	requestTimeout = 2500 * time.Millisecond
	// bulkTimeout is for requests that move much data to or from an etcd that
	// has just answered.
	bulkTimeout = 15 * time.Second

	minBackoff = 50 * time.Millisecond
	maxBackoff = 500 * time.Millisecond

	// gRPC allows no shorter interval between pings.
	keepaliveInterval = 10 * time.Second
	keepaliveTimeout  = 3 * time.Second

	pageSize = 1000
)

func connect(endpoints []string, log *slog.Logger, options ...grpc.DialOption) (*clientv3.Client, error) {
	for _, endpoint := range endpoints {
		if !validEndpoint(endpoint) {
			return nil, fmt.Errorf("the etcd endpoint %q is not HOST:PORT, http://HOST:PORT, https://HOST:PORT or unix:PATH", endpoint)
		}
	}
	return clientv3.New(clientv3.Config{
		Endpoints:            endpoints,
		Logger:               newEtcdLogger(log),
		DialKeepAliveTime:    keepaliveInterval,
		DialKeepAliveTimeout: keepaliveTimeout,
		DialOptions: append(options, grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: minBackoff, Multiplier: 2, Jitter: 0.2, MaxDelay: maxBackoff},
			MinConnectTimeout: 3 * time.Second,
		})),
	})
}

// validEndpoint catches the mistakes that would otherwise look like an outage.
func validEndpoint(endpoint string) bool {
	if path, ok := strings.CutPrefix(endpoint, "unix:"); ok {
		return path != ""
	}
	if !strings.Contains(endpoint, "://") {
		_, port, err := net.SplitHostPort(endpoint)
		return err == nil && port != ""
	}
	u, err := url.Parse(endpoint)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Port() != ""
}

// call makes one request within a time limit, and explains its failure.
func call[T any](ctx context.Context, timeout time.Duration, request func(context.Context) (T, error)) (T, error) {
	limited, cancel := context.WithTimeout(clientv3.WithRequireLeader(ctx), timeout)
	defer cancel()
	resp, err := request(limited)
	// A member without a leader refuses a request before proposing it, so even
	// a write is safe to repeat. The next try goes to the next member.
	for errors.Is(err, rpctypes.ErrNoLeader) && pause(limited, minBackoff) {
		resp, err = request(limited)
	}
	switch {
	case err == nil:
		return resp, nil
	case errors.Is(context.Cause(ctx), errClosed):
		return resp, errClosed
	case ctx.Err() != nil:
		return resp, fmt.Errorf("%w: %w", ErrUnavailable, ctx.Err())
	case errors.Is(err, context.DeadlineExceeded):
		return resp, fmt.Errorf("%w: no answer within %v", ErrUnavailable, timeout)
	}
	return resp, explain(err)
}

func explain(err error) error {
	switch {
	case errors.Is(err, rpctypes.ErrFutureRev):
		return errDataLost
	case errors.Is(err, rpctypes.ErrCompacted):
		return fmt.Errorf("%w: %w", errHistoryLost, err)
	case errors.Is(err, rpctypes.ErrNoSpace):
		// etcd applies the write that crosses its quota and still reports this.
		return fmt.Errorf("%w: it is out of space (NOSPACE): compact and defragment it, then disarm the alarm; "+
			"an embedded etcd does so within a minute", ErrUnavailable)
	case errors.Is(err, rpctypes.ErrRequestTooLarge), errors.Is(err, rpctypes.ErrTooManyOps),
		status.Code(err) == codes.ResourceExhausted:
		return fmt.Errorf("%w: etcd's --max-request-bytes or --max-txn-ops is below the default: %w", ErrTooLarge, err)
	}
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

func (s *Store) get(ctx context.Context, timeout time.Duration, key string, options ...clientv3.OpOption) (*clientv3.GetResponse, error) {
	return repeatable(ctx, s, timeout, func(ctx context.Context) (*clientv3.GetResponse, error) {
		return s.client.Get(ctx, key, options...)
	})
}

// first returns the key that a read found, or nil.
func first(resp *clientv3.GetResponse) *mvccpb.KeyValue {
	if len(resp.Kvs) == 0 {
		return nil
	}
	return resp.Kvs[0]
}

// value returns what a key held at a revision (0 for now), or nil.
func (s *Store) value(ctx context.Context, key string, revision int64) ([]byte, error) {
	resp, err := s.get(ctx, bulkTimeout, key, clientv3.WithRev(revision))
	if err != nil || len(resp.Kvs) == 0 {
		return nil, err
	}
	return resp.Kvs[0].GetValue(), nil
}

// list returns the keys under a prefix at a revision, a page at a time. With
// revision 0 each page is current when it is read.
func (s *Store) list(ctx context.Context, prefix string, revision int64) ([]*mvccpb.KeyValue, error) {
	var all []*mvccpb.KeyValue
	for from := prefix; ; from = string(all[len(all)-1].GetKey()) + "\x00" {
		page, err := s.get(ctx, bulkTimeout, from,
			clientv3.WithRange(clientv3.GetPrefixRangeEnd(prefix)), clientv3.WithRev(revision), clientv3.WithLimit(pageSize))
		if err != nil {
			return nil, err
		}
		all = append(all, page.Kvs...)
		if !page.More {
			return all, nil
		}
	}
}

// pause reports whether the time passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
