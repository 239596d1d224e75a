package pathcomp

import (
	"fmt"
	"math"
	"sync"

	"github.com/regent-pce/regent/internal/ted"
)

// A walker finds where one segment at a time takes traffic.
type walker struct {
	*Engine
	// nodes and links are those of every branch, each after all that lead to it.
	// The last node is there twice if an End.X SID leads back to it.
	nodes []ted.NodeID
	links []ted.LinkID
	spans []span // for each of links

	slot    []int32 // by node: 1 + its place among the nodes that the IGP leads through, or 0
	pending []ted.Arc
	worst   []float64 // of the branches up to each of nodes
	course  course
	recent  recentWalks
}

// A span is a link's two ends, as places in walker.nodes.
type span struct{ from, to int32 }

var walkers = sync.Pool{New: func() any { return new(walker) }}

// walker returns a walker, which the caller must release.
func (e *Engine) walker() *walker {
	w := walkers.Get().(*walker)
	w.Engine = e
	if len(w.slot) < e.topo.NumNodes() {
		w.slot = make([]int32, e.topo.NumNodes())
	}
	return w
}

func (w *walker) release() {
	w.Engine = nil
	walkers.Put(w)
}

// walk sets nodes and links to those of a segment. It reports false if the
// segment leads nowhere.
func (w *walker) walk(s *Segment) bool {
	if !w.hasNode(s.From) || !w.hasNode(s.To) {
		w.forget()
		return false
	}
	if s.Kind != Adjacency && s.Kind != StrictHop {
		return w.travel(w.routingOf(s), s.From, s.To, w.prefixOf(s))
	}
	if s.Link == ted.NoLink {
		w.route(nil, s.From, s.From)
		if s.From == s.To {
			return true
		}
		w.nodes = append(w.nodes, s.To)
		for _, arc := range w.topo.Between(s.From, s.To) {
			if !w.topo.Link(arc.Link).Down {
				w.links, w.spans = append(w.links, arc.Link), append(w.spans, span{0, 1})
			}
		}
		return len(w.links) > 0
	}
	if !w.hasLink(s.Link) || w.topo.Link(s.Link).To != s.To {
		w.forget()
		return false
	}
	var r *routing
	var p *ted.Prefix
	if near := w.topo.Link(s.Link).From; near != s.From {
		r, p = w.routingOf(s), w.prefixOf(s)
	}
	reached := w.travel(r, s.From, w.topo.Link(s.Link).From, p)
	last := int32(len(w.nodes) - 1)
	w.nodes, w.links, w.spans = append(w.nodes, s.To), append(w.links, s.Link), append(w.spans, span{last, last + 1})
	return reached
}

// routingOf returns nil if the segment's algorithm cannot be used.
func (e *Engine) routingOf(s *Segment) *routing {
	algorithm, _ := s.Hop.Algorithm()
	p, err := e.plane(setupOf(s.Hop), algorithm)
	if err != nil {
		return nil
	}
	return p.routing
}

func (w *walker) forget() {
	for _, n := range w.nodes {
		w.slot[n] = 0
	}
	w.nodes, w.links, w.spans = w.nodes[:0], w.links[:0], w.spans[:0]
}

// route walks the shortest paths between two nodes, and reports whether there are any.
func (w *walker) route(r *routing, from, to ted.NodeID) bool {
	w.forget()
	if key := (walkKey{r, from, to}); !w.recall(key) {
		if w.add(from); r != nil {
			w.visit(r, from, to)
			w.memorize(key)
		}
	}
	return len(w.links) > 0 || from == to
}

func (w *walker) add(n ted.NodeID) {
	w.nodes = append(w.nodes, n)
	w.slot[n] = int32(len(w.nodes))
}

// visit adds the shortest paths from root to n.
func (w *walker) visit(r *routing, root, n ted.NodeID) {
	if w.slot[n] != 0 {
		return
	}
	first := len(w.pending)
	if r.domains != nil {
		w.pending = w.course.lastLinks(w.pending, n)
	} else if d := r.dag(w.topo, root); d != nil {
		w.pending = d.lastLinks(w.topo, w.pending, n)
	} else {
		w.pending, _ = r.lastLinks(w.topo, w.pending, root, n)
	}
	arcs := w.pending[first:]
	for _, arc := range arcs {
		w.visit(r, root, arc.Peer)
	}
	for _, arc := range arcs {
		w.links, w.spans = append(w.links, arc.Link), append(w.spans, span{w.slot[arc.Peer] - 1, int32(len(w.nodes))})
	}
	w.pending = w.pending[:first]
	w.add(n)
}

// heaviest returns the weight of the walked segment's worst branch.
func (w *walker) heaviest(weight []float64) float64 {
	if len(w.links) == len(w.nodes)-1 { // there is one branch
		var sum float64
		for _, id := range w.links {
			sum += weight[id]
		}
		return sum
	}
	w.weighBranches(weight)
	return w.worst[len(w.nodes)-1]
}

func (w *walker) weighBranches(weight []float64) {
	w.worst = zeroed(w.worst, len(w.nodes))
	for i, s := range w.spans {
		if sum := w.worst[s.from] + weight[w.links[i]]; sum > w.worst[s.to] {
			w.worst[s.to] = sum
		}
	}
}

// measure adds to total the walked segment's worst branch in each column of a table.
func (w *walker) measure(t *table, total []float64) {
	for i, c := range t.columns {
		total[i] += w.heaviest(c.weight)
	}
}

// values returns what a path achieves. It calls each after walking each segment.
func (w *walker) values(t *table, p *Path, each func()) Values {
	var buffer [2 * numLinkMetrics]float64
	both := zeroed(buffer[:], 2*len(t.columns))
	total, worst := both[:len(t.columns)], both[len(t.columns):]
	for _, segments := range p.lists() {
		clear(total)
		for i := range segments {
			if !w.walk(&segments[i]) {
				return Values{}
			}
			w.measure(t, total)
			each()
		}
		for i := range worst {
			worst[i] = max(worst[i], total[i])
		}
	}
	return t.values(worst, len(p.Segments))
}

// prefix walks the prefix segment between two nodes, if it can be used.
func (w *walker) prefix(p *plane, from, to ted.NodeID) (Segment, error) {
	if w.divided() {
		return w.vettedPrefix(p, from, to)
	}
	if !w.travel(p.routing, from, to, nil) {
		return Segment{}, w.noRoute(p, from, to)
	}
	capacity := uint32(math.MaxUint32)
	for _, n := range w.nodes[:len(w.nodes)-1] {
		capacity = min(capacity, p.capacity(n))
	}
	if s, ok := p.prefixSegment(from, to, capacity); ok {
		return s, nil
	}
	index, ok := w.topo.Node(to).SID(p.algorithm)
	switch {
	case p.setup == SRv6:
		return Segment{}, fmt.Errorf("%s has no End SID%s", w.name(to), p.inAlgorithm())
	case !ok:
		return Segment{}, fmt.Errorf("%s has no prefix SID%s", w.name(to), p.inAlgorithm())
	}
	return Segment{}, w.checkForwarding(p, index)
}

// checkForwarding says which node of the walked segment cannot forward a prefix SID.
func (w *walker) checkForwarding(p *plane, index uint32) error {
	to := w.name(w.nodes[len(w.nodes)-1])
	for _, n := range w.nodes[:len(w.nodes)-1] { // the penultimate hop pops the label
		switch node := w.topo.Node(n); {
		case index < p.capacity(n):
		case len(node.SRGB) == 0:
			return fmt.Errorf("%s has no SRGB, so it cannot forward the SID of %s", node.Name, to)
		case !node.InMPLS(p.algorithm):
			return fmt.Errorf("%s does not take part in algorithm %d, so it cannot forward the SID of %s", node.Name, p.algorithm, to)
		default:
			return fmt.Errorf("the SRGB of %s is too small for the SID of %s, index %d", node.Name, to, index)
		}
	}
	return nil
}

func (p *plane) inAlgorithm() string {
	if p.algorithm == 0 {
		return ""
	}
	return fmt.Sprint(" in algorithm ", p.algorithm)
}

func (e *Engine) downError(id ted.LinkID) error {
	return fmt.Errorf("link %s is down", e.topo.LinkName(id))
}

// revisited returns a node that some branch of a list visits twice, if there is one.
func (w *walker) revisited(segments []Segment) (ted.NodeID, bool) {
	var buffer [64]ted.NodeID
	left := buffer[:0]
	for i := range segments {
		if !w.walk(&segments[i]) {
			break
		}
		last := len(w.nodes) - 1
		end := w.nodes[last]
		if w.slot[end] != 0 && int(w.slot[end]) <= last {
			return end, true
		}
		for _, n := range left {
			if w.slot[n] != 0 || n == end {
				return n, true
			}
		}
		left = append(left, w.nodes[:last]...)
	}
	return 0, false
}

func (w *walker) loops(segments []Segment) bool {
	if len(segments) == 1 && segments[0].Kind == Prefix {
		return false
	}
	_, found := w.revisited(segments)
	return found
}

// overbooked returns a link that a list crosses more often than it has room for,
// if there is one, and the number of times that it has room for.
func (w *walker) overbooked(f *filter, segments []Segment) (id ted.LinkID, room float64, found bool) {
	if f.bandwidth() == 0 || len(segments) < 2 || !w.loops(segments) {
		return 0, 0, false
	}
	crossings := make(map[ted.LinkID]float64)
	for i := range segments {
		w.walk(&segments[i])
		for _, id := range w.links {
			crossings[id]++
			if room := math.Floor(f.free(id) / f.bandwidth()); crossings[id] > max(room, 1) {
				return id, max(room, 1), true
			}
		}
	}
	return 0, 0, false
}
