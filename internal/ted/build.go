package ted

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
)

// enoughFaults ends the check of links early. An error shows no more than this,
// and looking for what a misspelt node might mean is slow in a large topology.
const enoughFaults = 20

// Build checks a topology and returns its snapshot, which shares no memory with
// it. The error is an invalid.Fields.
func Build(topology *regentv1.Topology) (*Snapshot, error) {
	nodes, links := topology.GetNodes(), topology.GetLinks()
	s := &Snapshot{
		frame: &frame{
			nodes:    make([]Node, 0, len(nodes)),
			byName:   make(map[string]NodeID, len(nodes)),
			bySID:    make(map[sidKey]PrefixSID, len(nodes)),
			locators: make(map[netip.Prefix]locator),
			numLinks: len(links),
		},
		pages:  make([]*page, (len(links)+pageSize-1)/pageSize),
		owners: make(map[netip.Addr]NodeID, len(nodes)),
	}
	var faults invalid.Fields
	s.nameAffinities(&faults, topology.GetAffinities())
	s.nameLayers(&faults, topology.GetLayers())
	s.addDomains(&faults, topology.GetDomains(), nodes)
	for i, node := range nodes {
		mergeAt(&faults, "nodes", i, s.addNode(node))
		if node.GetDrain() != "" {
			s.drainedNodes = append(s.drainedNodes, NodeID(i))
		}
	}
	s.names = new(make([]string, len(s.nodes)))
	for i := range s.nodes {
		(*s.names)[i] = s.nodes[i].Name
	}
	s.checkLocators(&faults)
	if len(faults) > 0 && len(s.domains) > 0 {
		return nil, faults // a node's wrong domain would be blamed on its links too
	}
	s.addPrefixes(&faults, nodes)
	s.addLinks(&faults, links)
	s.electFlexAlgos(&faults, topology.GetFlexAlgos())
	if len(faults) > 0 {
		return nil, faults
	}
	s.out = s.index(func(l *Link) (NodeID, NodeID) { return l.From, l.To })
	s.in = s.index(func(l *Link) (NodeID, NodeID) { return l.To, l.From })
	return s, nil
}

func mergeAt(faults *invalid.Fields, list string, i int, err error) {
	if err != nil {
		faults.Merge(fmt.Sprintf("%s[%d]", list, i), err)
	}
}

func (s *Snapshot) addLinks(all *invalid.Fields, links []*regentv1.Link) {
	type linkKey struct {
		from, to NodeID
		index    uint32
	}
	byKey, claims := make(map[linkKey]int, len(links)), newSIDClaims(len(links))
	for p := range s.pages {
		s.pages[p] = new(page)
	}
	for i, in := range links {
		if len(*all) >= enoughFaults {
			return
		}
		l := s.Link(LinkID(i))
		if err := s.readID(l, in.GetId()); err != nil {
			mergeAt(all, "links", i, err)
			continue
		}
		faults := s.readLink(l, in)
		if l.Drained {
			s.drained = append(s.drained, LinkID(i))
		}
		s.claimInterfaces(&faults, l)
		key := linkKey{l.From, l.To, l.Index}
		if other, taken := byKey[key]; taken {
			faults.Add("id", "links[%d] is already %s; parallel links need different indexes", other, s.LinkName(LinkID(i)))
		} else {
			byKey[key] = i
		}
		claims.claim(&faults, s, LinkID(i), in)
		mergeAt(all, "links", i, faults.Err())
	}
}

func (s *Snapshot) readID(l *Link, id *regentv1.LinkId) error {
	if id == nil {
		return invalid.At("id", "is required")
	}
	var faults invalid.Fields
	from, err := s.named(id.GetFromNode())
	faults.Merge("id.from_node", err)
	to, err := s.named(id.GetToNode())
	faults.Merge("id.to_node", err)
	if len(faults) == 0 && from == to {
		faults.Add("id.to_node", "a link cannot lead from %q to itself", id.GetToNode())
	}
	l.From, l.To, l.Index = from, to, id.GetIndex()
	return faults.Err()
}

// index lists every link at the first of the two nodes that ends gives.
func (s *Snapshot) index(ends func(*Link) (at, peer NodeID)) adjacency {
	a := adjacency{first: make([]int32, len(s.nodes)+1), arcs: make([]Arc, s.numLinks)}
	for id := range LinkID(s.numLinks) {
		at, _ := ends(s.Link(id))
		a.first[at+1]++
	}
	for n := range s.nodes {
		a.first[n+1] += a.first[n]
	}
	next := slices.Clone(a.first)
	for id := range LinkID(s.numLinks) {
		at, peer := ends(s.Link(id))
		a.arcs[next[at]] = Arc{Peer: peer, Link: id}
		next[at]++
	}
	for n := range NodeID(len(s.nodes)) {
		slices.SortFunc(a.of(n), func(x, y Arc) int {
			if x.Peer != y.Peer {
				return cmp.Compare(x.Peer, y.Peer)
			}
			return cmp.Compare(s.Link(x.Link).Index, s.Link(y.Link).Index)
		})
	}
	return a
}
