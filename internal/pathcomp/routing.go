package pathcomp

import (
	"sync"
	"sync/atomic"

	"github.com/regent-pce/regent/internal/ted"
)

const (
	forestBytes      = 256 << 20
	treeBytesPerNode = 24 // half of it is an allowance for the heap
)

// A routing is where the IGP sends traffic in one algorithm. It caches the trees from
// the nodes where segments start, and when it is full, the oldest goes.
type routing struct {
	domains *federation // if the topology has domains, this takes the place of all the rest

	weight []float64 // by link; each is at least 1
	byRoot []atomic.Pointer[sharedTree]
	dags   []atomic.Pointer[dag] // by root; nil if they would not fit

	mu    sync.Mutex
	roots []ted.NodeID // a ring, as large as the cache
	next  int
}

// A sharedTree is locked while it is read, since reading may grow it.
type sharedTree struct {
	sync.Mutex
	tree
}

func newRouting(topo *ted.Snapshot, weight []float64, bytes int) *routing {
	nodes := topo.NumNodes()
	size := max(1, min(nodes, bytes/treeBytesPerNode/max(1, nodes)))
	r := &routing{weight: weight, byRoot: make([]atomic.Pointer[sharedTree], nodes), roots: make([]ted.NodeID, 0, size)}
	if dagsFit(topo, bytes) {
		r.dags = make([]atomic.Pointer[dag], nodes)
	}
	return r
}

func (r *routing) tree(root ted.NodeID) *sharedTree {
	if t := r.byRoot[root].Load(); t != nil {
		return t
	}
	t := new(sharedTree)
	t.reset(len(r.byRoot), root)

	r.mu.Lock()
	defer r.mu.Unlock()
	if raced := r.byRoot[root].Load(); raced != nil {
		return raced
	}
	if len(r.roots) < cap(r.roots) {
		r.roots = append(r.roots, root)
	} else {
		r.byRoot[r.roots[r.next]].Store(nil)
		r.roots[r.next] = root
		r.next = (r.next + 1) % len(r.roots)
	}
	r.byRoot[root].Store(t)
	return t
}

// lastLinks appends the links by which the IGP's shortest paths from root arrive
// at n. It also returns how many nodes Dijkstra's algorithm settles to find that out.
func (r *routing) lastLinks(topo *ted.Snapshot, arcs []ted.Arc, root, n ted.NodeID) ([]ted.Arc, int32) {
	t, igp := r.tree(root), r.weight
	t.Lock()
	defer t.Unlock()
	if t.distance(&graph{topo: topo, weight: igp}, n, infinity) == infinity {
		return arcs, t.settled
	}
	for _, arc := range topo.In(n) {
		if t.tight(arc.Peer, n, igp[arc.Link]) {
			arcs = append(arcs, arc)
		}
	}
	return arcs, t.rank[n]
}

// nearest returns those of some nodes that are the least far from root, or just the
// first if none can be reached.
func (r *routing) nearest(topo *ted.Snapshot, root ted.NodeID, nodes []ted.NodeID) []ted.NodeID {
	t, g := r.tree(root), graph{topo: topo, weight: r.weight}
	t.Lock()
	defer t.Unlock()
	found, least := nodes[:1:1], infinity
	for _, n := range nodes {
		if d := t.distance(&g, n, least); d < least {
			found, least = []ted.NodeID{n}, d
		} else if d == least && d != infinity {
			found = append(found, n)
		}
	}
	return found
}

// aloneNearest reports whether n is nearer to root than all the other nodes.
func (r *routing) aloneNearest(topo *ted.Snapshot, root, n ted.NodeID, nodes []ted.NodeID) bool {
	t, g := r.tree(root), graph{topo: topo, weight: r.weight}
	t.Lock()
	defer t.Unlock()
	d := t.distance(&g, n, infinity)
	for _, other := range nodes {
		if other != n && t.distance(&g, other, d) <= d {
			return false
		}
	}
	return true
}
