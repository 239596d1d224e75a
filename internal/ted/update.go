package ted

import (
	"net/netip"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/invalid"
)

// WithLinks returns a snapshot in which these links replace those with the same
// IDs. Every NodeID and LinkID keeps its meaning. The error is an invalid.Fields.
func (s *Snapshot) WithLinks(links []*regentv1.Link) (*Snapshot, error) {
	next := &Snapshot{frame: s.frame, pages: slices.Clone(s.pages), owners: s.owners, drainedNodes: s.drainedNodes}
	var faults invalid.Fields
	ids := make([]LinkID, len(links))
	position := make(map[LinkID]int, len(links))
	readdressed := false
	for i, in := range links {
		id, err := s.existing(in.GetId())
		if other, twice := position[id]; err == nil && twice {
			err = invalid.At("id", "links[%d] is already %s", other, s.LinkName(id))
		}
		if err != nil {
			mergeAt(&faults, "links", i, err)
			continue
		}
		ids[i], position[id] = id, i
		if p := id / pageSize; next.pages[p] == s.pages[p] {
			next.pages[p] = new(*s.pages[p])
		}
		next.pages[id/pageSize].editions[id%pageSize] = lastEdition.Add(1)
		l, old := next.Link(id), s.Link(id)
		mergeAt(&faults, "links", i, next.readLink(l, in).Err())
		readdressed = readdressed || l.LocalAddr != old.LocalAddr || l.RemoteAddr != old.RemoteAddr
	}
	if len(faults) > 0 {
		return nil, faults
	}

	candidates := slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.drained, ids))))
	next.drained = slices.DeleteFunc(candidates, func(id LinkID) bool { return !next.Link(id).Drained })

	// Clashes are looked for last, so that links can swap labels or addresses.
	if readdressed {
		next.reclaimExcept(position)
	}
	claims := next.claimsAround(ids, position)
	for i, id := range ids {
		var clashes invalid.Fields
		l := next.Link(id)
		if readdressed {
			next.claimInterfaces(&clashes, l)
		}
		claims.claim(&clashes, next, id, links[i])
		mergeAt(&faults, "links", i, clashes.Err())
	}
	if len(faults) > 0 {
		return nil, faults
	}
	return next, nil
}

// WithDrainedNodes returns a snapshot in which these nodes are drained, and no others.
func (s *Snapshot) WithDrainedNodes(nodes []NodeID) *Snapshot {
	next := *s
	next.drainedNodes = slices.Compact(slices.Sorted(slices.Values(nodes)))
	return &next
}

// claimsAround returns the SIDs of the unchanged links that start where some others do.
func (s *Snapshot) claimsAround(ids []LinkID, changed map[LinkID]int) sidClaims {
	claims, seen := newSIDClaims(0), make(map[NodeID]bool)
	var none invalid.Fields // these SIDs have been checked before
	for _, id := range ids {
		from := s.Link(id).From
		if seen[from] {
			continue
		}
		seen[from] = true
		for _, arc := range s.Out(from) {
			if _, skipped := changed[arc.Link]; !skipped {
				claims.claim(&none, s, arc.Link, nil)
			}
		}
	}
	return claims
}

func (s *Snapshot) existing(id *regentv1.LinkId) (LinkID, error) {
	if err := s.readID(new(Link), id); err != nil {
		return 0, err
	}
	found, err := s.FindLink(id.GetFromNode(), id.GetToNode(), id.GetIndex())
	return found, invalid.Under("id", err)
}

// reclaimExcept gives s its own index of addresses, without those of some links.
func (s *Snapshot) reclaimExcept(skip map[LinkID]int) {
	s.owners = make(map[netip.Addr]NodeID, len(s.owners))
	for id, n := range s.nodes {
		if n.RouterID.IsValid() {
			s.owners[n.RouterID] = NodeID(id)
		}
		for _, addr := range n.Addresses {
			s.owners[addr] = NodeID(id)
		}
	}
	var none invalid.Fields // these addresses have been checked before
	for id := range LinkID(s.numLinks) {
		if _, skipped := skip[id]; !skipped {
			s.claimInterfaces(&none, s.Link(id))
		}
	}
}
