// Package store keeps opaque records in etcd, either an external cluster or a
// server embedded in the process. Writes are atomic and can be conditional,
// values may be far larger than one etcd request, and [Store.Follow] keeps a
// copy in memory true through whatever happens to etcd. Replicas that share a
// store choose a leader with an [Election].
package store

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"

	clientv3 "go.etcd.io/etcd/client/v3"
	"google.golang.org/grpc"
)

var (
	// ErrConflict means that a record did not have the revision that a Txn
	// asked for. Nothing was written.
	ErrConflict = errors.New("store: a record has changed")

	// ErrTooLarge means that a Txn holds too much. Nothing was written.
	ErrTooLarge = errors.New("store: the transaction is too large")

	// ErrUnavailable means that etcd did not confirm a request, for the reason
	// that follows it in the message. A write may or may not have taken effect.
	ErrUnavailable = errors.New("store: etcd is unavailable")

	// ErrFormat means that the data in etcd has a format version that this
	// release does not know. No record was read or written.
	ErrFormat = errors.New("store: unusable data format")
)

var errClosed = fmt.Errorf("%w: the store is closed", ErrUnavailable)

// Config says where a Store keeps its records.
type Config struct {
	// Endpoints are the members of an external etcd. With none, a server is
	// embedded.
	Endpoints []string
	// TLS is called for each connection to an external etcd, so its certificates
	// may change. If it is nil, only https:// endpoints have TLS.
	TLS func() *tls.Config
	// User is an etcd user, or empty. Password is called whenever that user logs in.
	User     string
	Password func() string
	// DataDir is the embedded server's directory. It is created if missing.
	DataDir string
	// Prefix starts every etcd key. The default is "/regent/".
	Prefix string
	// Logger also receives etcd's warnings. The default is [slog.Default].
	Logger *slog.Logger
}

// Key names a record. Kind is not empty and has no slash. Name is any string
// of bytes.
type Key struct{ Kind, Name string }

// Record is a value, or the news that it was deleted.
type Record struct {
	Key      Key
	Value    []byte
	Revision int64 // of the Txn that last wrote it
	Deleted  bool
}

// Store is safe for concurrent use.
type Store struct {
	keys    layout
	log     *slog.Logger
	client  *clientv3.Client
	cluster *cluster
	server  *embedded // nil with an external etcd

	fence atomic.Pointer[fence] // of the last Txn that had a term

	endedUploads chan clientv3.LeaseID // for the collector to revoke
	garbage      chan struct{}         // wakes the collector
	background   sync.WaitGroup

	closeOnce sync.Once
	closeErr  error
}

// Open starts the embedded server, or prepares to use an external etcd without
// waiting for it to be reachable. The context bounds only the call itself.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	s := &Store{
		keys:         newLayout(cfg.Prefix),
		log:          cfg.Logger,
		endedUploads: make(chan clientv3.LeaseID, 64),
		garbage:      make(chan struct{}, 1),
	}
	if s.log == nil {
		s.log = slog.Default()
	}
	endpoints, options := cfg.Endpoints, []grpc.DialOption(nil)
	var err error
	if len(endpoints) > 0 {
		if options, err = secured(cfg, s.log); err == nil {
			s.client, err = connect(endpoints, s.log, options...)
		}
	} else if s.server, err = startEmbedded(ctx, cfg.DataDir, s.log); err == nil {
		s.client = s.server.client
		endpoints, options = s.client.Endpoints(), append(options, s.server.dialer())
	}
	if err != nil {
		return nil, fmt.Errorf("store: %w", err)
	}
	if s.cluster, err = connectCluster(endpoints, s.log, options...); err != nil {
		return nil, errors.Join(fmt.Errorf("store: %w", err), s.Close())
	}
	s.background.Go(func() { s.runCollector(s.client.Ctx()) })
	s.background.Go(func() { s.steer(s.client.Ctx()) })
	if s.server != nil {
		s.background.Go(func() { s.server.keepSpace(s.client.Ctx(), s.log) })
	}
	return s, nil
}

// Close ends the calls in progress and stops the embedded server.
func (s *Store) Close() error {
	s.closeOnce.Do(func() {
		if err := s.client.Close(); !errors.Is(err, context.Canceled) {
			s.closeErr = err
		}
		s.background.Wait()
		if s.cluster != nil {
			s.cluster.close()
		}
		if s.server != nil {
			s.closeErr = errors.Join(s.closeErr, s.server.stop())
		}
	})
	return s.closeErr
}

// whileOpen returns a context that also ends when the Store is closed.
func (s *Store) whileOpen(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(s.client.Ctx(), func() { cancel(errClosed) })
	return ctx, func() { stop(); cancel(nil) }
}

// Revision returns a record's revision, or 0 if it is absent. The read is
// linearizable.
func (s *Store) Revision(ctx context.Context, key Key) (int64, error) {
	if err := checkKind(key.Kind); err != nil {
		return 0, err
	}
	ctx, cancel := s.whileOpen(ctx)
	defer cancel()
	if _, err := s.ensureFormat(ctx); err != nil {
		return 0, err
	}
	resp, err := s.get(ctx, requestTimeout, s.keys.record(key), clientv3.WithKeysOnly())
	if err != nil || len(resp.Kvs) == 0 {
		return 0, err
	}
	return resp.Kvs[0].GetModRevision(), nil
}

func checkKind(kind string) error {
	if kind == "" || strings.Contains(kind, "/") {
		return fmt.Errorf("store: the kind %q is empty or has a slash", kind)
	}
	return nil
}
