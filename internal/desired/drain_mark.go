package desired

import (
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/ted"
)

// markDrains has each link and node of the topology in effect name its drain, after either has
// changed. Even a new rate makes a new topology, so that the LSPs that wait are looked at again.
func (s *State) markDrains(changes *Changes) error {
	t := s.topology
	if t == nil || (len(changes.Drains) == 0 && (s.drains.len() == 0 || (!changes.Topology && len(changes.Links) == 0))) {
		return nil
	}
	linkDrains, nodeDrains := map[ted.LinkID]string{}, map[ted.NodeID]string{}
	for _, id := range t.Graph.Drained() {
		linkDrains[id] = ""
	}
	for _, id := range t.Graph.DrainedNodes() {
		nodeDrains[id] = ""
	}
	var drainedNodes []ted.NodeID
	for drain := range s.drains.all() {
		links, nodes, _ := drain.Locate(t.Graph) // what is absent is marked when it returns
		for _, id := range links {
			linkDrains[id] = drain.Resource.GetName()
		}
		for _, id := range nodes {
			nodeDrains[id], drainedNodes = drain.Resource.GetName(), append(drainedNodes, id)
		}
	}

	var links []*regentv1.Link
	for id, name := range linkDrains {
		if link := t.Resource.GetLinks()[id]; link.GetDrain() != name {
			link = proto.CloneOf(link)
			link.Drain, links, changes.Links = name, append(links, link), append(changes.Links, link.GetId())
		}
	}
	graph, err := t.Graph.WithLinks(links)
	if err != nil {
		return err
	}
	next := t.with(links, graph.WithDrainedNodes(drainedNodes), 0)
	next.refused, next.Resource.Nodes = t.refused, slices.Clone(t.Resource.GetNodes())
	for id, name := range nodeDrains {
		if node := next.Resource.GetNodes()[id]; node.GetDrain() != name {
			node = proto.CloneOf(node)
			node.Drain, next.Resource.Nodes[id], changes.Topology = name, node, true
		}
	}
	s.topology = next
	return nil
}

// DrainsOn returns the drains of a link, and of the node that it leaves. Either may be nil.
func (s *State) DrainsOn(id ted.LinkID) (ofLink, ofNode *Drain) {
	t := s.topology
	named := func(name string) *Drain { return s.Drain(strings.TrimPrefix(name, DrainPrefix)) }
	return named(t.Resource.GetLinks()[id].GetDrain()), named(t.Resource.GetNodes()[t.Graph.Link(id).From].GetDrain())
}

// unmarked returns a topology without the names of drains, or one that was read during a
// drain and written back would stay drained for good.
func unmarked(t *regentv1.Topology) *regentv1.Topology {
	plain := (&Topology{Resource: t}).Summary()
	plain.Nodes = withoutDrains(t.GetNodes(), func(n *regentv1.Node) { n.Drain = "" })
	plain.Links = withoutDrains(t.GetLinks(), func(l *regentv1.Link) { l.Drain = "" })
	return plain
}

func withoutDrains[M interface {
	proto.Message
	GetDrain() string
}](parts []M, unmark func(M)) []M {
	parts = slices.Clone(parts)
	for i, part := range parts {
		if part.GetDrain() != "" {
			parts[i] = proto.CloneOf(part)
			unmark(parts[i])
		}
	}
	return parts
}
