package pce

import (
	"net/netip"
	"slices"
	"sync"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/drain"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
)

// restPerCount is how many times as long as a count took its result is served. However
// many clients follow a drain, counting so takes no more than a quarter of a core.
const restPerCount = 3

// drainBooks hold what counting for drains needs, besides the routers' reports.
type drainBooks struct {
	// These are guarded by the controller's mu.
	progress map[work]reconcile.Progress // of the delegated LSPs that have a reason, while something is drained
	lastSeen map[string][]drain.Sighting // by the ID of an intent whose router is away
	changes  uint64                      // of drains
	// restarted is when the store was first read, unless no router can have been served from it before.
	restarted time.Time

	counting sync.Mutex
	reports  map[string]*drain.Report
	counted  uint64 // changes, as it was then
	expiry   time.Time
}

func newDrainBooks() *drainBooks {
	return &drainBooks{progress: map[work]reconcile.Progress{}, lastSeen: map[string][]drain.Sighting{}}
}

// DrainReports returns how far each drain has come, by ID. The caller must change nothing in it.
func (c *Controller) DrainReports() map[string]*drain.Report {
	b := c.drains
	b.counting.Lock()
	defer b.counting.Unlock()
	c.mu.RLock()
	changes := b.changes
	c.mu.RUnlock()
	if changes != b.counted || !time.Now().Before(b.expiry) {
		world := c.World()
		b.reports, b.counted = drain.Count(world, drainRecords{c}), changes
		b.expiry = time.Now().Add(restPerCount * time.Since(world.Now))
	}
	return b.reports
}

// pace postpones a plan's moves off something drained, except one if it has or now gets a turn.
// It comes before booking, since the wait can be long.
func (l *loop) pace(d *decision, hasTurn bool) bool {
	first := true
	for i, send := range d.plan.Sends {
		if send.Pace == (reconcile.Pace{}) {
			continue
		}
		if first && !hasTurn {
			hasTurn = l.pacers.admit(d.work, pacerOf(send.Pace), false, send.Pace.PerSecond)
		}
		if !first || !hasTurn {
			d.plan.Postpone(i)
		}
		first = false
	}
	return hasTurn
}

// sameDrains reports whether a path that keeps off what one state has drained does so in the other.
func sameDrains(then, now *desired.State) bool {
	a, b := then.Topology(), now.Topology()
	return a == b || a == nil || b == nil ||
		(slices.Equal(a.Graph.Drained(), b.Graph.Drained()) && slices.Equal(a.Graph.DrainedNodes(), b.Graph.DrainedNodes()))
}

// noteDrains follows a change of the desired state. The caller holds mu.
func (c *Controller) noteDrains(changes desired.Changes) {
	if b := c.drains; changes.Everything || len(changes.Drains) > 0 {
		if b.changes == 0 && (c.state.Imported() != nil || c.state.Learns() || c.state.DrainCount() > 0) {
			b.restarted = time.Now()
		}
		b.changes++
	}
}

// noteForDrains keeps what a drain may need to know of a decision. The caller holds mu.
func (c *Controller) noteForDrains(d *decision) {
	b := c.drains
	if !d.work.isIntent() {
		if delete(b.progress, d.work); d.reason != "" && c.state.DrainCount() > 0 {
			b.progress[d.work] = reconcile.Progress{Reason: d.reason}
			if d.plan.Progress != nil {
				b.progress[d.work] = *d.plan.Progress
			}
		}
		return
	}
	if delete(b.lastSeen, d.work.name); d.over || (d.status.State == regentv1.IntentStatus_STATE_INSTALLED && len(d.status.Deletes) == 0) {
		return
	}
	for lsp, last := range d.trail.Seen() {
		if c.routers[lsp.Router].Away() != "" {
			sighting := drain.Sighting{Router: lsp.Router, Name: lsp.Name, Routes: drain.Routes(last.Route, last.Tree)}
			b.lastSeen[d.work.name] = append(b.lastSeen[d.work.name], sighting)
		}
	}
}

type drainRecords struct{ *Controller }

func (r drainRecords) Restarted() time.Time {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.drains.restarted
}

func (r drainRecords) LastSeen(router netip.Addr, name, intent string) ([][]route.Hop, bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	for _, s := range r.drains.lastSeen[intent] {
		if s.Router == router && s.Name == name {
			return s.Routes, true
		}
	}
	return nil, false
}

func (r drainRecords) Progress(router netip.Addr, name, intent string) reconcile.Progress {
	if intent == "" {
		r.mu.RLock()
		defer r.mu.RUnlock()
		return r.drains.progress[work{router, name}]
	}
	_, status := r.Intent(intent)
	if status.Status == nil {
		return reconcile.Progress{}
	}
	for _, lsp := range slices.Concat(status.LSPs, status.Deletes) {
		switch {
		case lsp.Router != router || lsp.Name != name:
		case lsp.Role == regentv1.IntentLsp_ROLE_REPLACED && lsp.Reason == "":
			return status.Progress // it goes once the intent's new LSP is up
		default:
			return lsp.Progress
		}
	}
	return status.Progress
}
