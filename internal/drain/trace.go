package drain

import (
	"slices"

	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

// A target is a drain, and what it has in the topology.
type target struct {
	*desired.Drain
	links []ted.LinkID
	nodes []ted.NodeID
}

func (t target) present() bool { return len(t.links)+len(t.nodes) > 0 }

// A use is one LSP's of one target.
type use struct {
	target int
	how    manner
}

// A manner is how an LSP uses a target. Of several, the least counts.
type manner uint8

const (
	onPath     manner = iota
	atAnEnd           // which no move can help
	asRecorded        // only by the way that RSVP-TE really took
	formerly          // only by the instance that is being replaced
	asOrdered         // only by a path that the router has been sent, and may already use
	perhaps           // only if that is where its path leads once it can no longer be followed
)

func with(uses []use, next use) []use {
	i := slices.IndexFunc(uses, func(u use) bool { return u.target == next.target })
	if i < 0 {
		return append(uses, next)
	}
	uses[i].how = min(uses[i].how, next.how)
	return uses
}

// A tracer finds the targets that routes use.
type tracer struct {
	*reconcile.World
	targets []target
	byLink  map[ted.LinkID]int
	byNode  map[ted.NodeID]int
}

func newTracer(w *reconcile.World) *tracer {
	t := &tracer{World: w, byLink: map[ted.LinkID]int{}, byNode: map[ted.NodeID]int{}}
	for drain := range w.State.Drains("") {
		next := target{Drain: drain}
		if w.Engine != nil {
			next.links, next.nodes, _ = drain.Locate(w.Engine.Topology()) // the error is that it is absent
		}
		for _, id := range next.links {
			t.byLink[id] = len(t.targets)
		}
		for _, id := range next.nodes {
			t.byNode[id] = len(t.targets)
		}
		t.targets = append(t.targets, next)
	}
	return t
}

// Routes returns an LSP's route, or that of each of its leaves.
func Routes(hops []route.Hop, tree route.Tree) (routes [][]route.Hop) {
	if len(hops) > 0 {
		routes = append(routes, hops)
	}
	for _, b := range tree {
		if len(b.Hops) > 0 {
			routes = append(routes, b.Hops)
		}
	}
	return routes
}

func actualRoutes(lsp *lspdb.LSP) [][]route.Hop {
	if lsp.Tree != nil {
		return Routes(nil, lsp.Tree.Actual())
	}
	return Routes(lsp.Recorded, nil)
}

func (t *tracer) usesOf(headend string, lsp *lspdb.LSP) []use {
	routes := Routes(lsp.Route, lsp.Branches())
	uses, traced := t.trace(nil, headend, routes, onPath)
	if actual := actualRoutes(lsp); len(actual) > 0 {
		var whole bool
		uses, whole = t.trace(uses, headend, actual, asRecorded)
		traced = whole || (traced && len(routes) > 0)
	} else if len(routes) == 0 {
		traced = !lsp.Up() // it forwards, and does not say where
	}
	if former := lsp.Former; former != nil {
		uses, _ = t.trace(uses, headend, append(Routes(former.Route, former.Branches()), actualRoutes(former)...), formerly)
	}
	if !traced && !lsp.Down() {
		uses = t.anywhere(uses)
	}
	return uses
}

// trace adds what some routes use, as far as they can be followed, and reports whether that is all the way.
func (t *tracer) trace(uses []use, headend string, routes [][]route.Hop, how manner) (_ []use, whole bool) {
	graph := t.Engine.Topology()
	from, err := graph.Find(headend)
	if err != nil {
		return uses, false
	}
	note := func(target int, how manner) { uses = with(uses, use{target, how}) }
	whole = true
	for _, hops := range routes {
		path, err := t.Engine.Follow(from, hops)
		for _, id := range t.Engine.DrainedOn(path) {
			if target, drained := t.byLink[id]; drained {
				note(target, how)
			}
			if target, drained := t.byNode[graph.Link(id).From]; drained && graph.LeavesDrainedNode(id, from) {
				note(target, how)
			}
		}
		if target, drained := t.byNode[from]; drained {
			note(target, atAnEnd)
		}
		if whole = whole && err == nil; len(path.Segments) == 0 {
			continue
		}
		if target, drained := t.byNode[path.Segments[len(path.Segments)-1].To]; drained && err == nil {
			note(target, atAnEnd)
		} else if drained {
			note(target, how) // the trail is lost there
		}
	}
	return uses, whole
}

// anywhere adds the uses of an LSP whose path is not known.
func (t *tracer) anywhere(uses []use) []use {
	for i, target := range t.targets {
		if target.present() {
			uses = with(uses, use{i, perhaps})
		}
	}
	return uses
}
