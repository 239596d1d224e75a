package pathspec

import (
	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

var segmentTypes = []regentv1.Segment_Type{
	pathcomp.Prefix:    regentv1.Segment_TYPE_PREFIX,
	pathcomp.Adjacency: regentv1.Segment_TYPE_ADJACENCY,
	pathcomp.Anycast:   regentv1.Segment_TYPE_ANYCAST,
	pathcomp.StrictHop: regentv1.Segment_TYPE_STRICT_HOP,
	pathcomp.LooseHop:  regentv1.Segment_TYPE_LOOSE_HOP,
}

// Path returns the API's form of a path that engine computed.
func Path(engine *pathcomp.Engine, path pathcomp.Path) *regentv1.Path {
	graph := engine.Topology()
	out := &regentv1.Path{Metrics: NamedMetrics(graph, path.Values), Unproven: path.Unproven}
	if path.HasAlgorithm {
		out.Algorithm = new(uint32(path.Algorithm))
	}
	for _, i := range path.Unavoided {
		out.UnmetExclusions = append(out.UnmetExclusions, int32(i))
	}
	for i := range path.Segments {
		out.Segments = append(out.Segments, segment(graph, &path.Segments[i]))
	}
	hops, links := engine.Trace(path)
	for _, node := range hops {
		out.Hops = append(out.Hops, graph.Node(node).Name)
	}
	for _, id := range links {
		out.Links = append(out.Links, LinkID(graph, id))
	}
	return out
}

// Followed returns the API's form of a route from headend, and what in it does not
// hold in the topology. From that hop on they are given bare, and the path has no
// metrics. engine may be nil; without it or the headend, nothing is found wrong.
func Followed(engine *pathcomp.Engine, headend string, hops []route.Hop) (out *regentv1.Path, flaw error) {
	if len(hops) == 0 {
		return nil, nil
	}
	out = new(regentv1.Path)
	if from, ok := find(engine, headend); ok {
		var path pathcomp.Path
		path, flaw = engine.Follow(from, hops)
		out = Path(engine, path)
	}
	for _, hop := range hops[len(out.GetSegments()):] {
		out.Segments = append(out.Segments, bare(hop))
	}
	return out, flaw
}

func find(engine *pathcomp.Engine, name string) (ted.NodeID, bool) {
	if engine == nil || name == "" {
		return 0, false
	}
	node, err := engine.Topology().Find(name)
	return node, err == nil
}

// bare returns what a hop says without a topology.
func bare(hop route.Hop) *regentv1.Segment {
	out := new(regentv1.Segment)
	switch hop.Kind() {
	case route.MPLS:
		out.Label = new(hop.Label())
	case route.SRv6:
		out.Srv6Sid = &regentv1.Srv6Sid{Address: hop.Addr().String()}
	case route.Strict, route.Loose:
		out.Address = hop.Addr().String()
	}
	if algorithm, ok := hop.Algorithm(); ok {
		out.Algorithm = new(uint32(algorithm))
	}
	return out
}

func segment(graph *ted.Snapshot, s *pathcomp.Segment) *regentv1.Segment {
	out := bare(s.Hop)
	out.Type, out.FromNode, out.ToNode, out.Protected = segmentTypes[s.Kind], graph.Node(s.From).Name, graph.Node(s.To).Name, s.Protected
	if s.Link != ted.NoLink {
		out.Link = LinkID(graph, s.Link)
	}
	if sid := out.GetSrv6Sid(); sid != nil {
		sid.Behavior = uint32(s.Behavior)
		if parts := s.Structure; parts != (ted.SIDStructure{}) {
			sid.Structure = &regentv1.Srv6SidStructure{
				LocatorBlockBits: uint32(parts.Block), LocatorNodeBits: uint32(parts.Node),
				FunctionBits: uint32(parts.Function), ArgumentBits: uint32(parts.Argument),
			}
		}
	}
	return out
}

// LinkID returns the name of a link in the API.
func LinkID(graph *ted.Snapshot, id ted.LinkID) *regentv1.LinkId {
	link := graph.Link(id)
	return &regentv1.LinkId{FromNode: graph.Node(link.From).Name, ToNode: graph.Node(link.To).Name, Index: link.Index}
}
