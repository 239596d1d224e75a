package pathcomp

import (
	"cmp"
	"hash/maphash"
	"maps"
	"slices"

	"github.com/regent-pce/regent/internal/ted"
)

// Trace returns the nodes of a path's slowest branch, and the links of all its
// branches, each once.
func (e *Engine) Trace(p Path) (hops []ted.NodeID, links []ted.LinkID) {
	const usualHops = 16
	w := e.walker()
	defer w.release()
	slowest := -1.0
	for _, segments := range p.lists() {
		var nodes []ted.NodeID
		var delay float64
		for i := range segments {
			s := &segments[i]
			if !w.walk(s) {
				break
			}
			if i == 0 {
				nodes, links = append(make([]ted.NodeID, 0, usualHops), s.From), slices.Grow(links, usualHops)
			}
			base, _ := e.plane(setupOf(s.Hop), 0)
			weight := base.table.of(Delay)
			took := w.heaviest(weight)
			if delay += took; took == infinity {
				weight = base.table.of(Hops)
			}
			nodes = w.appendHeaviest(nodes, weight)
			earlier := links
			for _, id := range w.links {
				if !slices.Contains(earlier, id) {
					links = append(links, id)
				}
			}
		}
		if delay > slowest {
			hops, slowest = nodes, delay
		}
	}
	return hops, links
}

var fingerprintSeed = maphash.MakeSeed()

// Fingerprint differs if what [Engine.Trace] returns does, by name, so it can be compared between engines.
// It covers the links and their delays, which pick the hops.
func (e *Engine) Fingerprint(p Path) (sum uint64) {
	type step struct {
		before   uint64
		from, to string
		index    uint32
		delay    float64
	}
	w := e.walker()
	defer w.release()
	for _, segments := range p.lists() {
		for i := 0; i < len(segments) && w.walk(&segments[i]); i++ {
			base, _ := e.plane(setupOf(segments[i].Hop), 0)
			delays := base.table.of(Delay)
			for _, id := range w.links {
				link := e.topo.Link(id)
				sum = maphash.Comparable(fingerprintSeed, step{sum, e.topo.Node(link.From).Name, e.topo.Node(link.To).Name, link.Index, delays[id]})
			}
		}
	}
	return sum
}

// appendHeaviest appends all but the first node of the walked segment's worst branch.
func (w *walker) appendHeaviest(hops []ted.NodeID, weight []float64) []ted.NodeID {
	w.weighBranches(weight)
	first, at := len(hops), int32(len(w.nodes)-1)
	for i, s := range slices.Backward(w.spans) {
		if s.to == at && w.worst[s.from]+weight[w.links[i]] == w.worst[at] {
			hops, at = append(hops, w.nodes[at]), s.from
		}
	}
	slices.Reverse(hops[first:])
	return hops
}

// A Share is the part of a path's traffic that crosses a link. It is above 1 if the
// traffic crosses more than once.
type Share struct {
	Link     ted.LinkID
	Fraction float64
}

// Shares returns each link's share of a path's traffic, in order of link, if every
// router splits it evenly over its equal-cost links. RSVP-TE does not split, so where
// its route leaves a choice, each link that may be chosen gets the whole.
func (e *Engine) Shares(p Path) []Share {
	if len(p.Segments) == 0 {
		return nil
	}
	w := e.walker()
	defer w.release()
	var shares []Share
	arriving := map[ted.NodeID]float64{p.Segments[0].From: 1}
	for i := range p.Segments {
		leaving := arriving
		arriving = make(map[ted.NodeID]float64)
		for _, at := range slices.Sorted(maps.Keys(leaving)) {
			if w.walkForks(&p, i, at) {
				shares = w.spread(shares, leaving[at], setupOf(p.Segments[i].Hop) != RSVPTE, arriving)
			}
		}
	}
	slices.SortStableFunc(shares, func(a, b Share) int { return cmp.Compare(a.Link, b.Link) })
	merged := shares[:0]
	for _, share := range shares {
		if last := len(merged) - 1; last >= 0 && merged[last].Link == share.Link {
			merged[last].Fraction += share.Fraction
		} else {
			merged = append(merged, share)
		}
	}
	return merged
}

// walkForks walks a path's i-th segment from a node, to every node that it leads to.
func (w *walker) walkForks(p *Path, i int, from ted.NodeID) (walked bool) {
	for _, segments := range p.lists() {
		switch s := &segments[i]; {
		case s.From != from:
		case !walked:
			walked = w.walk(s)
		case s.Kind == Anycast:
			w.visit(w.routingOf(s), from, s.To)
		}
	}
	return walked
}

// spread sends traffic over the walked links, and adds it to arriving where they end.
func (w *walker) spread(shares []Share, traffic float64, splits bool, arriving map[ted.NodeID]float64) []Share {
	flow, ways := make([]float64, len(w.nodes)), make([]float64, len(w.nodes))
	flow[0] = traffic
	for _, s := range w.spans {
		ways[s.from]++
	}
	for i, s := range w.spans {
		part := flow[s.from] / ways[s.from]
		if flow[s.to] += part; !splits {
			part = 1
		}
		shares = append(shares, Share{w.links[i], part})
	}
	for i, n := range w.nodes {
		if ways[i] == 0 {
			arriving[n] += flow[i]
		}
	}
	return shares
}
