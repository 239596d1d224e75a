// Package ted is the traffic engineering database: immutable, validated
// snapshots of the topology, indexed by integers.
package ted

import (
	"cmp"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/regent-pce/regent/internal/text"
)

// NodeID is a node's position in Topology.nodes.
type NodeID int32

// LinkID is a link's position in Topology.links.
type LinkID int32

// pageSize is how many links are copied when one of them changes.
const pageSize = 16

type page struct {
	links [pageSize]Link
	// editions tell which links of a copied page have been given anew, since comparing them all is slow.
	editions [pageSize]uint64
}

var lastEdition atomic.Uint64

// A Snapshot is the topology at one moment. It never changes, so it is safe for
// concurrent use; callers must not write to anything that it returns.
type Snapshot struct {
	*frame
	pages   []*page
	owners  map[netip.Addr]NodeID
	drained []LinkID
	// drainedNodes is in order.
	drainedNodes []NodeID
}

// A frame is what WithLinks cannot change, and so shares.
type frame struct {
	nodes      []Node
	byName     map[string]NodeID
	names      *[]string
	bySID      map[sidKey]PrefixSID
	out, in    adjacency
	numLinks   int
	affinities map[string]uint32
	flexAlgos  map[flexKey]*Definition // those that won
	layers     []string

	domains  []Domain
	byDomain map[string]DomainID
	prefixes map[prefixKey]*Prefix // empty without domains
	leaks    []Leak

	locators    map[netip.Prefix]locator
	locatorBits []int // the lengths that they have, shortest first
}

// An Arc is a link as seen from one of its ends.
type Arc struct {
	Peer NodeID // the other end
	Link LinkID
}

// An adjacency lists each node's arcs, ordered by peer and then by link index.
type adjacency struct {
	first []int32 // node n has arcs[first[n]:first[n+1]]
	arcs  []Arc
}

func (a *adjacency) of(n NodeID) []Arc { return a.arcs[a.first[n]:a.first[n+1]] }

// NumNodes returns the number of nodes. Their IDs count from 0.
func (s *Snapshot) NumNodes() int { return len(s.nodes) }

// Names returns the nodes' names by ID. It is for those who must outlast the snapshot, and holds on to no more of it.
func (s *Snapshot) Names() *[]string { return s.names }

// NumLinks returns the number of links. Their IDs count from 0.
func (s *Snapshot) NumLinks() int { return s.numLinks }

// Node returns a node.
func (s *Snapshot) Node(id NodeID) *Node { return &s.nodes[id] }

// Link returns a link.
func (s *Snapshot) Link(id LinkID) *Link {
	return &s.pages[uint32(id)/pageSize].links[uint32(id)%pageSize]
}

// Drained returns the links that are drained, in no order.
func (s *Snapshot) Drained() []LinkID { return s.drained }

// DrainedNodes returns, in order, the nodes that paths must not pass through.
func (s *Snapshot) DrainedNodes() []NodeID { return s.drainedNodes }

// LeavesDrainedNode reports whether a link takes a path from start through a drained node.
func (s *Snapshot) LeavesDrainedNode(id LinkID, start NodeID) bool {
	from := s.Link(id).From
	_, drained := slices.BinarySearch(s.drainedNodes, from)
	return drained && from != start
}

// HasDrains reports whether any link or node is drained.
func (s *Snapshot) HasDrains() bool { return len(s.drained)+len(s.drainedNodes) > 0 }

// Out returns the links that leave a node, up or down.
func (s *Snapshot) Out(id NodeID) []Arc { return s.out.of(id) }

// In returns the links that arrive at a node, up or down.
func (s *Snapshot) In(id NodeID) []Arc { return s.in.of(id) }

// Between returns the links from one node to another, in order of their index.
func (s *Snapshot) Between(from, to NodeID) []Arc {
	arcs := s.Out(from)
	first, _ := slices.BinarySearchFunc(arcs, to, func(a Arc, to NodeID) int { return cmp.Compare(a.Peer, to) })
	end := first
	for end < len(arcs) && arcs[end].Peer == to {
		end++
	}
	return arcs[first:end]
}

// Find returns the node with exactly this name, or else with this address.
func (s *Snapshot) Find(nameOrAddress string) (NodeID, error) {
	if _, named := s.byName[nameOrAddress]; !named {
		if addr, err := netip.ParseAddr(nameOrAddress); err == nil {
			if id, ok := s.NodeAt(addr); ok {
				return id, nil
			}
		}
	}
	return s.named(nameOrAddress)
}

func (f *frame) named(name string) (NodeID, error) {
	id, ok := f.byName[name]
	if !ok {
		return 0, &noNodeError{name, f.byName}
	}
	return id, nil
}

// noNodeError looks for a similar name only when it is read: that visits every
// node, and many callers want no more than to know that the lookup failed.
type noNodeError struct {
	name  string
	known map[string]NodeID
}

func (e *noNodeError) Error() string {
	return fmt.Sprintf("no node %q in the topology%s", e.name, text.DidYouMean(e.name, maps.Keys(e.known)))
}

// NodeAt returns the node that has addr as its router ID, as another of its
// addresses, or on an interface.
func (s *Snapshot) NodeAt(addr netip.Addr) (NodeID, bool) {
	id, ok := s.owners[addr.Unmap()]
	return id, ok
}

// NodesIn returns, in order, the nodes that NodeAt finds at some address in a prefix.
func (s *Snapshot) NodesIn(prefix netip.Prefix) []NodeID {
	var nodes []NodeID
	for addr, id := range s.owners {
		if prefix.Contains(addr) {
			nodes = append(nodes, id)
		}
	}
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// FindLink returns the link with this index between two named nodes.
func (s *Snapshot) FindLink(from, to string, index uint32) (LinkID, error) {
	a, err := s.named(from)
	if err != nil {
		return 0, err
	}
	b, err := s.named(to)
	if err != nil {
		return 0, err
	}
	arcs := s.Between(a, b)
	for _, arc := range arcs {
		if s.Link(arc.Link).Index == index {
			return arc.Link, nil
		}
	}
	if len(arcs) > 0 {
		return 0, fmt.Errorf("no link from %s to %s has index %d", from, to, index)
	}
	return 0, fmt.Errorf("no link from %s to %s", from, to)
}

// LinkName returns "from:to", with ":index" added unless the index is 0.
func (s *Snapshot) LinkName(id LinkID) string {
	l := s.Link(id)
	name := s.nodes[l.From].Name + ":" + s.nodes[l.To].Name
	if l.Index != 0 {
		return fmt.Sprintf("%s:%d", name, l.Index)
	}
	return name
}

// PrefixSID returns the prefix SID that a node knows by this index.
func (s *Snapshot) PrefixSID(at NodeID, index uint32) (PrefixSID, bool) {
	sid, ok := s.bySID[s.sidKey(at, index)]
	return sid, ok
}

// Adjacency returns the adjacency SID that a node knows by this label, and its link.
func (s *Snapshot) Adjacency(at NodeID, label uint32) (LinkID, AdjSID, bool) {
	for _, arc := range s.Out(at) {
		for _, sid := range s.Link(arc.Link).AdjSIDs {
			if sid.Label == label {
				return arc.Link, sid, true
			}
		}
	}
	return 0, AdjSID{}, false
}

// Reverse returns a link's other direction, if it has one.
func (s *Snapshot) Reverse(id LinkID) (LinkID, bool) {
	l := s.Link(id)
	for _, arc := range s.Between(l.To, l.From) {
		if s.Link(arc.Link).Index == l.Index {
			return arc.Link, true
		}
	}
	return 0, false
}

// BothWays returns a link, and its other direction if it has one.
func (s *Snapshot) BothWays(id LinkID) []LinkID {
	if back, ok := s.Reverse(id); ok {
		return []LinkID{id, back}
	}
	return []LinkID{id}
}

// Interfaces returns the addresses at a link's two ends, either of which may be
// given only on its other direction, or not at all.
func (s *Snapshot) Interfaces(id LinkID) (local, remote netip.Addr) {
	l := s.Link(id)
	if back, ok := s.Reverse(id); ok {
		return cmp.Or(l.LocalAddr, s.Link(back).RemoteAddr), cmp.Or(l.RemoteAddr, s.Link(back).LocalAddr)
	}
	return l.LocalAddr, l.RemoteAddr
}

// ChangedSince returns the links that differ from old's. It reports false unless
// both snapshots come from one Build, and so agree on everything else.
func (s *Snapshot) ChangedSince(old *Snapshot) ([]LinkID, bool) {
	if s.frame != old.frame {
		return nil, false
	}
	var changed []LinkID
	for p, is := range s.pages {
		was := old.pages[p]
		for i := 0; is != was && i < pageSize; i++ {
			if is.editions[i] != was.editions[i] && !is.links[i].equal(&was.links[i]) {
				changed = append(changed, LinkID(p*pageSize+i))
			}
		}
	}
	return changed, true
}
