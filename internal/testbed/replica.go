package testbed

import (
	"cmp"
	"context"
	"log/slog"
	"testing"
	"time"

	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/service"
	"github.com/regent-pce/regent/internal/testenv"
)

// A Replica runs in the test's process, on ports of its own.
type Replica struct {
	*Client
	*service.Service
	config service.Config
}

// QuickTuning returns timers short enough for tests. The time to answer stays
// long, since a loaded machine would otherwise turn a slow answer into none.
func QuickTuning() reconcile.Tuning {
	tuning := reconcile.DefaultTuning()
	tuning.RetryMin, tuning.RetryMax, tuning.Settle, tuning.HoldDown = 20*time.Millisecond, time.Second, 200*time.Millisecond, 50*time.Millisecond
	tuning.Control.RetryMin, tuning.Control.RetryMax = 100*time.Millisecond, time.Second
	tuning.Reconnect = 200 * time.Millisecond
	return tuning
}

// NoPatience is the StorePatience of a replica that is meant to start without its store.
const NoPatience = time.Millisecond

// Start starts a replica, with defaults fit for tests for what config leaves
// out. It is stopped when the test ends.
func Start(t testing.TB, config service.Config) *Replica {
	t.Helper()
	const anyPort = "127.0.0.1:0"
	config.Name = cmp.Or(config.Name, "test")
	config.DataDir = cmp.Or(config.DataDir, testenv.DataDir(t))
	config.PCEPListen, config.GRPCListen, config.HTTPListen = cmp.Or(config.PCEPListen, anyPort), cmp.Or(config.GRPCListen, anyPort), cmp.Or(config.HTTPListen, anyPort)
	config.Tuning = cmp.Or(config.Tuning, QuickTuning())
	config.StorePatience = cmp.Or(config.StorePatience, time.Minute) // so that it is ready, even on a loaded machine
	config.Logger = cmp.Or(config.Logger, slog.New(slog.NewTextHandler(t.Output(), nil)))

	running, err := service.Start(context.WithoutCancel(t.Context()), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := running.Close(); err != nil {
			t.Error(err)
		}
	})
	return &Replica{Client: NewClient(t, running.GRPCAddr()), Service: running, config: config}
}

// Restart stops the replica if it is running, and starts another on the same store.
// That has new ports, since the old ones may be taken by then.
func (r *Replica) Restart() {
	r.t.Helper()
	r.must(r.Close())
	*r = *Start(r.t, r.config)
}

// RestartWithoutStore is Restart while etcd is away.
func (r *Replica) RestartWithoutStore() {
	r.t.Helper()
	r.config.StorePatience = NoPatience
	r.Restart()
	r.config.StorePatience = 0
}
