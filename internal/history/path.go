package history

import (
	"encoding/binary"
	"iter"
	"slices"
	"time"

	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

// A meaning is where a route leads.
type meaning struct {
	// hops has the nodes of its slowest branch, as positions in names, as varints.
	hops  string
	names *[]string
	delay time.Duration // 0 if unknown
}

func (m *meaning) eachHop() iter.Seq[string] {
	return func(yield func(string) bool) {
		for rest := []byte(m.hops); len(rest) > 0; {
			position, length := binary.Uvarint(rest)
			if rest = rest[length:]; !yield((*m.names)[position]) {
				return
			}
		}
	}
}

func (m *meaning) of(hops []route.Hop) Path {
	return Path{Route: hops, Hops: slices.Collect(m.eachHop()), Delay: m.delay}
}

func pack(nodes []ted.NodeID) string {
	packed := make([]byte, 0, 64)
	for _, node := range nodes {
		packed = binary.AppendUvarint(packed, uint64(node))
	}
	return string(packed)
}

// detach lets go of the names of a topology that it may outlast by far.
func (m *meaning) detach() {
	names := slices.Collect(m.eachHop())
	positions := make([]ted.NodeID, len(names))
	for i := range positions {
		positions[i] = ted.NodeID(i)
	}
	m.hops, m.names = pack(positions), &names
}

// follow finds where a route leads now, and reports whether traffic has left the hops that it
// took. A route that is broken keeps its last meaning, which is what its repair will want to show.
func (m *meaning) follow(engine *pathcomp.Engine, headend string, hops []route.Hop) (detoured bool) {
	path, ok := follow(engine, headend, hops)
	if !ok {
		m.detach()
		return false
	}
	graph, was := engine.Topology(), *m
	microseconds, _ := path.Values.Get(pathcomp.Delay)
	nodes, links := engine.Trace(path)
	*m = meaning{pack(nodes), graph.Names(), time.Duration(microseconds) * time.Microsecond}
	// RSVP-TE stays where it was signalled, and another branch becoming the slowest moves nothing.
	kind := hops[0].Kind()
	return (kind == route.MPLS || kind == route.SRv6) && (m.hops != was.hops || m.names != was.names) && !was.isBranch(graph, links)
}

func follow(engine *pathcomp.Engine, headend string, hops []route.Hop) (path pathcomp.Path, ok bool) {
	if engine == nil || len(hops) == 0 {
		return path, false
	}
	from, err := engine.Topology().Find(headend)
	if err == nil {
		path, err = engine.Follow(from, hops)
	}
	return path, err == nil
}

// isBranch reports whether each step from one hop to the next is on one of links.
func (m *meaning) isBranch(graph *ted.Snapshot, links []ted.LinkID) bool {
	var previous string
	for hop := range m.eachHop() {
		if previous != "" && !slices.ContainsFunc(links, func(id ted.LinkID) bool {
			link := graph.Link(id)
			return graph.Node(link.From).Name == previous && graph.Node(link.To).Name == hop
		}) {
			return false
		}
		previous = hop
	}
	return true
}
