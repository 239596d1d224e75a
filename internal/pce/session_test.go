package pce

import (
	"context"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/regent-pce/regent/internal/cluster"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
)

// A watch that begins during a sync lists what has come so far, and the end of the sync announces only what is left.
func TestWatchersHearOfARemovalDuringASync(t *testing.T) {
	c, id := &Controller{queue: newQueue()}, netip.MustParseAddr("192.0.2.1")
	s := &Session{SessionInfo: &cluster.SessionInfo{LSPs: lspdb.NewTable(0)}, controller: c}
	s.router.Store(&reconcile.Router{ID: id})
	watcher := c.Hubs.LSPs.Subscribe()
	defer watcher.Close()
	s.Changed(lspdb.Effect{New: &lspdb.LSP{Name: "kept"}})
	s.Changed(lspdb.Effect{Old: &lspdb.LSP{Name: "gone"}})
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	if keys, _, err := watcher.Next(ctx); !slices.Equal(keys, []string{LSPKey(id, "gone")}) {
		t.Errorf("got %q, %v", keys, err)
	}
}
