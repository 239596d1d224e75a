package pathcomp

import (
	"sync"

	"github.com/regent-pce/regent/internal/ted"
)

// A dag has a bit for each link, set if it is on a shortest path from one root. That is all that
// walking needs of a tree, in so little room that the dags of every root fit where their trees do not.
type dag []uint64

func (d dag) has(id ted.LinkID) bool { return d[id/64]>>(id%64)&1 != 0 }

// dagsFit reports whether every root's dag can be kept in a part of the room that a routing has for trees.
func dagsFit(topo *ted.Snapshot, bytes int) bool {
	const part = 4
	return topo.NumNodes()*(topo.NumLinks()/8) <= bytes/part
}

var spareTrees = sync.Pool{New: func() any { return new(tree) }}

// dag returns nil if a root's tree had better be walked: if a search has begun
// it and not got far, which is likely as far as its path leads.
func (r *routing) dag(topo *ted.Snapshot, root ted.NodeID) dag {
	if r.dags == nil {
		return nil
	}
	if known := r.dags[root].Load(); known != nil {
		return *known
	}
	var t *tree
	if shared := r.byRoot[root].Load(); shared != nil {
		shared.Lock()
		defer shared.Unlock()
		if t = &shared.tree; int(t.settled) < len(r.byRoot)/2 {
			return nil
		}
	} else {
		t = spareTrees.Get().(*tree)
		defer spareTrees.Put(t)
		t.reset(len(r.byRoot), root)
	}
	for g := (graph{topo: topo, weight: r.weight}); len(t.heap) > 0; {
		t.settle(&g)
	}
	d := make(dag, topo.NumLinks()/64+1)
	for n := range ted.NodeID(len(r.byRoot)) {
		for _, arc := range topo.In(n) {
			if t.rank[n] > 0 && t.tight(arc.Peer, n, r.weight[arc.Link]) {
				d[arc.Link/64] |= 1 << (arc.Link % 64)
			}
		}
	}
	r.dags[root].Store(&d)
	return d
}

// lastLinks appends the links by which the shortest paths arrive at n.
func (d dag) lastLinks(topo *ted.Snapshot, arcs []ted.Arc, n ted.NodeID) []ted.Arc {
	for _, arc := range topo.In(n) {
		if d.has(arc.Link) {
			arcs = append(arcs, arc)
		}
	}
	return arcs
}
