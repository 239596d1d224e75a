package whatif

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"net/netip"
	"slices"
	"strings"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/ted"
)

// A baseline is a settled network that no longer changes, and that any number of scenarios may start from at once.
type baseline struct {
	*network
	// crossing has, by link, what has a branch on it, and lsps how many LSPs that is.
	crossing [][]key
	lsps     []int32
	// volatile is what any change of topology may bear on, and waiting what would take freed bandwidth.
	volatile, waiting []key
	total, planned    int32
}

func (n *network) asBaseline(ctx context.Context) (*baseline, error) {
	links := n.graph().NumLinks()
	b := &baseline{network: n, crossing: make([][]key, links), lsps: make([]int32, links)}
	for f := range n.each() {
		if f.exists {
			b.total++
		}
		if f.planned {
			b.planned++
		}
		if f.volatile {
			b.volatile = append(b.volatile, f.key)
		}
		if f.waits {
			b.waiting = append(b.waiting, f.key)
		}
		for _, l := range f.legs {
			for _, link := range l.links {
				b.crossing[link] = append(b.crossing[link], f.key)
			}
		}
		f.count(func(link ted.LinkID) { b.lsps[link]++ })
	}
	return b, ctx.Err()
}

func (n *network) graph() *ted.Snapshot { return n.world.Engine.Topology() }

// after returns the network once it has dealt with a scenario. Only with lasting is it fit to be a baseline in its turn.
func (b *baseline) after(ctx context.Context, scenario Scenario, lasting bool) (*network, error) {
	c, err := scenario.apply(b.world.State, b.world.Now)
	if err != nil {
		return nil, err
	}
	graph := c.tx.State().Topology().Graph
	changed, _ := graph.ChangedSince(b.graph())
	// A link that is lost turns away only its own traffic, and makes no path better.
	onlyLoses := !slices.ContainsFunc(changed, func(id ted.LinkID) bool { return !graph.Link(id).OnlyLoses(b.graph().Link(id)) })
	n := b.fork(c, changed, onlyLoses)
	if lasting || !onlyLoses {
		n.floors = n.world.Engine.Floors()
	}

	keys := b.edited(scenario.Scenario)
	if graph != b.graph() || len(c.evacuated()) > 0 {
		keys = append(keys, b.touched(n, slices.Concat(changed, c.evacuated()))...)
	}
	if !onlyLoses {
		keys = append(keys, b.drawn(ctx, n)...)
	}
	slices.SortFunc(keys, reconcile.InTurn)
	keys = slices.Compact(keys)
	for _, k := range keys {
		if f := b.file(k); f != nil && len(changed) > 0 && ctx.Err() == nil {
			for i := range f.legs {
				n.resignal(&f.legs[i])
			}
		}
	}
	return n, cmp.Or(n.settle(ctx, keys, b.waiting...), ctx.Err())
}

// fork returns the network at the moment of a change, before anything is decided.
func (b *baseline) fork(c change, changed []ted.LinkID, onlyLoses bool) *network {
	n := &network{
		parent: b.network, tx: c.tx, change: c, files: map[key]*file{}, unsettled: b.unsettled, etag: b.etag,
		routerIDs: b.routerIDs, routers: map[netip.Addr]*reconcile.Router{}, failed: maps.Clone(b.failed),
	}
	for _, id := range c.failedRouters {
		n.failed[id] = true
	}
	world, graph := b.world, c.tx.State().Topology().Graph
	world.Reviewed, world.Groups = world.Version, world.Groups.Fork()
	if graph != b.graph() {
		world.Engine, world.Version = world.Engine.Next(graph), world.Version+1
	}
	if onlyLoses {
		world.Ledger = world.Ledger.Fork(world.Engine, world.Version, b.holders(changed))
	} else {
		world.Ledger = world.Ledger.Fork(world.Engine, world.Version, world.Ledger.Keys())
	}
	n.setWorld(world)
	return n
}

// holders yields the keys whose bookings the loss of some links may move.
func (b *baseline) holders(links []ted.LinkID) iter.Seq[key] {
	keys := slices.Clone(b.volatile)
	for _, link := range links {
		keys = slices.AppendSeq(keys, b.world.Ledger.Holders(link))
	}
	return slices.Values(keys)
}

// drawn returns what a link that has got better may draw to itself, by the IGP or as a better path.
func (b *baseline) drawn(ctx context.Context, n *network) (keys []key) {
	files := slices.SortedFunc(b.each(), func(x, y *file) int { return x.headend().Compare(y.headend()) })
	for _, f := range files {
		differs := func(was leg) bool {
			is := was
			path := is.follow(n.world.Engine)
			return is.snag != was.snag || !slices.Equal(is.links, was.links) || (is.snag == "" && n.mayImprove(&is, path))
		}
		replaced := isIntent(f.key) && b.world.State.Intent(f.key.Name) != n.world.State.Intent(f.key.Name)
		if ctx.Err() == nil && (replaced || slices.ContainsFunc(f.legs, differs)) {
			keys = append(keys, f.key)
		}
	}
	return keys
}

func (s *standing) headend() (router netip.Addr) {
	if len(s.legs) > 0 {
		router = s.legs[0].router
	}
	return router
}

// touched returns what a change of some links bears on at first. The rest is woken by its group or by the ledger.
func (b *baseline) touched(n *network, links []ted.LinkID) []key {
	keys := slices.Clone(b.volatile)
	for _, link := range links {
		keys = append(keys, b.crossing[link]...)
	}
	for _, id := range n.change.failedRouters {
		for intent := range n.world.State.IntentsAt(id) {
			keys = append(keys, key{Name: intent.ID})
		}
	}
	// The IGP has moved traffic without asking whether there is room.
	for link := range ted.LinkID(n.graph().NumLinks()) {
		if booked, reservable := n.world.Ledger.Use(link); booked > max(reservable, 0) {
			keys = slices.AppendSeq(keys, n.world.Ledger.Holders(link))
		}
	}
	return keys
}

// edited returns what a scenario's intents and policies bear on.
func (b *baseline) edited(scenario *regentv1.Scenario) (keys []key) {
	names := slices.Clone(scenario.GetDeletedIntents())
	for _, intent := range scenario.GetIntents() {
		names = append(names, intent.GetName())
	}
	for _, name := range names {
		keys = append(keys, key{Name: strings.TrimPrefix(name, desired.IntentPrefix)})
	}
	if len(scenario.GetPolicies())+len(scenario.GetDeletedPolicies()) == 0 {
		return keys
	}
	for f := range b.each() {
		if intent := b.world.State.Intent(f.key.Name); !isIntent(f.key) || (intent != nil && len(intent.Resource.GetSpec().GetPolicies()) > 0) {
			keys = append(keys, f.key)
		}
	}
	return keys
}
