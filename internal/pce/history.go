package pce

import (
	"time"

	"github.com/regent-pce/regent/internal/history"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
)

// look notes how the work's paths have changed. It follows each decision, so that no report
// is acted on, and its order's cause replaced by the next one's, before it has been seen.
func (d *decision) look(world *reconcile.World) {
	switch w := d.work; {
	case w.isIntent():
		d.events = append(d.events, d.trail.Intent(world, w.name)...)
	case w.name != lspdb.AllLSPs:
		d.events = append(d.events, d.mark.Delegated(world, history.LSP{Router: w.router, Name: w.name})...)
	}
}

// record puts a decision's events in the history.
func (l *loop) record(world *reconcile.World, d *decision) {
	for _, e := range d.events {
		if l.History.Add(e, time.Now()); world.Role != reconcile.Following {
			l.Metrics.Paths.Changed(e.Cause)
		}
	}
}
