package whatif

import (
	"context"
	"iter"
	"net/netip"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/reconcile"
)

// A key names an intent, or with a router, an LSP that the router configured.
type key = booking.Key

func isIntent(k key) bool { return !k.Router.IsValid() }

// A network is a copy of the controller and its routers. One that has a parent holds only what
// differs from that, and the parent never changes again.
type network struct {
	parent *network
	world  reconcile.World
	tx     *desired.Tx
	files  map[key]*file
	// routerIDs are in order. routers has those that this network may change, and failed those that have lost their sessions.
	routerIDs []netip.Addr
	routers   map[netip.Addr]*reconcile.Router
	failed    map[netip.Addr]bool

	change change // that led to it
	etag   string // of the topology that was copied
	// floors is nil where it is not worth knowing that a path cannot be bettered.
	floors *pathcomp.Floors
	// unsettled is set if something was still changing when the run gave up on it.
	unsettled bool
	// racing names those whose paths may depend on the order in which routers answer.
	racing []string
}

// A file is what is known of one key.
type file struct {
	key    key
	memory reconcile.Memory
	standing
	// cause and why are those of the first change that its router was sent.
	cause regentv1.Event_Cause
	why   string
	// waits is set while it would take bandwidth that others free, and readsLedger if their bookings bear on its path.
	waits, readsLedger bool
}

// leader is the name of the replica in a copy. It leads, and has the one session with each router.
const leader = "what-if"

// copyNetwork lets what is under way come to its end, so that no scenario is blamed for it.
func copyNetwork(ctx context.Context, live *reconcile.World, statusOf func(string) *reconcile.Status) (*network, error) {
	n := &network{tx: live.State.Begin(live.Now), files: map[key]*file{}, routers: map[netip.Addr]*reconcile.Router{}, failed: map[netip.Addr]bool{}}
	// Only the order of the timers matters here.
	tuning := reconcile.DefaultTuning()
	if tuning.Gain = live.Tuning.Gain; live.Tuning.HoldDown == 0 {
		tuning.HoldDown = 0
	}
	engine := live.Engine.Unobserved()
	n.etag, n.floors = live.State.Topology().Resource.GetEtag(), engine.Floors()
	n.setWorld(reconcile.World{
		Now: live.Now, Tuning: tuning, Replica: leader, Leader: leader, Role: reconcile.Leading, AssociationSource: live.AssociationSource,
		Engine: engine, Version: 1, Reviewed: 1, Ledger: live.Ledger.Copy(engine, 1), Groups: new(reconcile.Groups),
	})

	// Those of one headend share its shortest paths, of which only so many are kept.
	intents := slices.Collect(live.State.Intents(""))
	slices.SortStableFunc(intents, func(a, b *desired.Intent) int { return a.Route.Router.Compare(b.Route.Router) })
	// Statuses are read before the routers, so that a move which ends meanwhile is in one or the other.
	reviewing := n.recall(intents, live.Engine, statusOf)

	var keys []key
	for _, router := range live.Routers() {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		router = copyRouter(router, live.Now)
		n.routerIDs, n.routers[router.ID] = append(n.routerIDs, router.ID), router
		for _, name := range router.Names() {
			if _, own := reconcile.Owner(live.State, router, router.View(name, live.Now).LSP); !own {
				keys = append(keys, key{Router: router.ID, Name: name})
			}
		}
	}
	for _, intent := range intents {
		keys = append(keys, key{Name: intent.ID})
	}
	if err := n.settle(ctx, keys); err != nil {
		return nil, err
	}
	return n, n.endHoldDowns(ctx, reviewing)
}

// recall takes from statuses what routers cannot tell. It returns the intents for which a better path is, or is about to be, sought or on trial.
func (n *network) recall(intents []*desired.Intent, engine *pathcomp.Engine, statusOf func(string) *reconcile.Status) (reviewing map[key]bool) {
	reviewing = map[key]bool{}
	for _, intent := range intents {
		k, status := key{Name: intent.ID}, statusOf(intent.ID)
		if status == nil {
			continue
		}
		if intent.Resource.GetSpec().GetProtection() != nil {
			n.open(k).memory.Recall(status)
		}
		if status.Reviewing || status.Engine != engine {
			reviewing[k] = true
		}
	}
	return reviewing
}

// endHoldDowns makes the moves to better paths that are bound to come. One that other LSPs' bookings
// have made better is only found after the next change of topology, unless a review is under way.
func (n *network) endHoldDowns(ctx context.Context, reviewing map[key]bool) error {
	var keys []key
	for k, f := range n.files {
		if f.volatile && (!f.readsLedger || reviewing[k]) {
			keys = append(keys, k)
		}
	}
	slices.SortFunc(keys, reconcile.InTurn)
	n.world.Reviewed = 0
	return n.settle(ctx, keys)
}

func (n *network) setWorld(world reconcile.World) {
	n.world = world
	n.world.State, n.world.Router = n.tx.State(), n.connected
	n.world.Routers = func() (routers []*reconcile.Router) {
		for _, id := range n.routerIDs {
			if router := n.connected(id); router != nil {
				routers = append(routers, router)
			}
		}
		return routers
	}
}

// router returns one that has failed too.
func (n *network) router(id netip.Addr) *reconcile.Router {
	for ; n != nil; n = n.parent {
		if router := n.routers[id]; router != nil {
			return router
		}
	}
	return nil
}

func (n *network) connected(id netip.Addr) *reconcile.Router {
	if n.failed[id] {
		return nil
	}
	return n.router(id)
}

// file returns one to read, or nil.
func (n *network) file(k key) *file {
	for ; n != nil; n = n.parent {
		if f := n.files[k]; f != nil {
			return f
		}
	}
	return nil
}

// open returns a file to change.
func (n *network) open(k key) *file {
	f := n.files[k]
	if f == nil {
		f = &file{key: k, memory: reconcile.Memory{Booking: n.world.Ledger.Booking(k)}}
		if old := n.parent.file(k); old != nil {
			f.memory, f.standing, f.waits = old.memory.Fork(n.world.Groups), old.standing, old.waits
		}
		n.files[k] = f
	}
	return f
}

// each yields every file, in no order.
func (n *network) each() iter.Seq[*file] {
	return func(yield func(*file) bool) {
		for layer := n; layer != nil; layer = layer.parent {
			for k, f := range layer.files {
				if (layer == n || n.file(k) == f) && !yield(f) {
					return
				}
			}
		}
	}
}
