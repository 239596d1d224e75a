// Package desired is what the operator asked for, and which LSPs Regent created:
// everything that lives in etcd. A [Mirror] keeps a copy in memory as a series
// of immutable [State] values, and changes it through a [Tx].
package desired

import (
	"cmp"
	"iter"
	"net/netip"
	"slices"
	"strings"
	"sync"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/brpc"
)

// State is the store's content at one revision, and the topology that had been learned by then.
// Nothing reachable from it may be changed.
type State struct {
	serial int64 // revision of the last write, which the next one must follow

	intents   index[*Intent] // by ID
	neighbors brpc.Neighbors // the peers that are PCEs
	routes    index[*Intent] // by route, then ID

	peers         []*Peer      // by ID
	peersByPrefix index[*Peer] // by address, then length

	policies              index[*Policy] // by ID
	policiesByAssociation index[*Policy]
	members               index[member]
	source                netip.Addr // of the groups that this replica makes

	claims         index[*Claim] // by router, then name
	claimsByIntent index[*Claim]
	claimsByRoute  index[*Claim]

	// topology is the overrides over what was learned or, without BGP peers, imported.
	topology, imported *Topology
	learned            *lesson
	overrides          index[*override]
	bgpPeers           index[*BGPPeer]

	mandates index[*Mandate]
	drains   index[*Drain] // by ID

	pause               *Pause
	epoch, trustedEpoch string
}

// Pause records that the operator stopped all changes.
type Pause struct {
	Reason string `json:"reason,omitempty"`
}

// NewState returns the state of an empty store.
func NewState() *State {
	byID := func(a, b *Intent) int { return strings.Compare(a.ID, b.ID) }
	byRoute := func(a, b *Intent) int { return cmp.Or(a.Route.compare(b.Route), byID(a, b)) }
	return &State{
		intents: newLargeIndex(byID, func(i *Intent) initials { return nameInitials(i.ID) }),
		routes:  newLargeIndex(byRoute, func(i *Intent) initials { return i.Route.initials() }),
		peersByPrefix: newIndex(func(a, b *Peer) int {
			return cmp.Or(a.Prefix.Addr().Compare(b.Prefix.Addr()), cmp.Compare(a.Prefix.Bits(), b.Prefix.Bits()), strings.Compare(a.ID, b.ID))
		}),
		policies: newIndex(func(a, b *Policy) int { return strings.Compare(a.ID, b.ID) }),
		policiesByAssociation: newIndex(func(a, b *Policy) int {
			return cmp.Or(strings.Compare(a.association, b.association), strings.Compare(a.ID, b.ID))
		}),
		members:        newIndex(member.compare),
		source:         DefaultAssociationSource,
		claims:         newLargeIndex((*Claim).compare, func(c *Claim) initials { return nameInitials(c.Name).after(c.Router) }),
		claimsByIntent: newLargeIndex((*Claim).compareByIntent, func(c *Claim) initials { return nameInitials(c.Intent) }),
		claimsByRoute:  newLargeIndex((*Claim).compareByRoute, func(c *Claim) initials { return c.Route().initials() }),
		mandates:       newIndex((*Mandate).compare),
		overrides:      newIndex(func(a, b *override) int { return strings.Compare(a.key, b.key) }),
		drains:         newIndex(func(a, b *Drain) int { return strings.Compare(a.ID, b.ID) }),
		bgpPeers:       newIndex(func(a, b *BGPPeer) int { return strings.Compare(a.ID, b.ID) }),
	}
}

// fork returns a copy that may be changed. It costs the same whatever the size.
func (s *State) fork() *State {
	f := *s
	f.intents, f.routes = s.intents.fork(), s.routes.fork()
	f.claims, f.claimsByIntent, f.claimsByRoute = s.claims.fork(), s.claimsByIntent.fork(), s.claimsByRoute.fork()
	f.policies, f.policiesByAssociation, f.members = s.policies.fork(), s.policiesByAssociation.fork(), s.members.fork()
	f.overrides, f.bgpPeers, f.mandates = s.overrides.fork(), s.bgpPeers.fork(), s.mandates.fork()
	f.peersByPrefix, f.drains = s.peersByPrefix.fork(), s.drains.fork()
	return &f
}

// Intent returns the intent with this ID, or nil.
func (s *State) Intent(id string) *Intent {
	probe := intentProbes.Get().(*Intent)
	defer intentProbes.Put(probe)
	probe.ID = id
	intent, _ := s.intents.get(probe)
	return intent
}

// Probes are the keys of lookups, of which each report and each decision has several.
var (
	intentProbes = sync.Pool{New: func() any { return new(Intent) }}
	claimProbes  = sync.Pool{New: func() any { return new(Claim) }}
)

// IntentCount returns the number of intents.
func (s *State) IntentCount() int { return s.intents.len() }

// Intents yields, in order, the intents whose ID is at least from.
func (s *State) Intents(from string) iter.Seq[*Intent] {
	return s.intents.from(&Intent{ID: from}, func(*Intent) bool { return true })
}

// IntentsAt yields the intents whose headend has this router ID.
func (s *State) IntentsAt(router netip.Addr) iter.Seq[*Intent] {
	return s.routes.from(&Intent{Route: Route{Router: router}}, func(i *Intent) bool { return i.Route.Router == router })
}

// IntentsOn yields the intents that want a route. There is more than one only
// when a change of topology revealed two spellings to mean the same.
func (s *State) IntentsOn(route Route) iter.Seq[*Intent] {
	return s.routes.from(&Intent{Route: route}, func(i *Intent) bool { return i.Route == route })
}

// Peers returns the peers, ordered by ID.
func (s *State) Peers() []*Peer { return s.peers }

// Peer returns the peer with this ID, or nil.
func (s *State) Peer(id string) *Peer {
	if i, ok := s.findPeer(id); ok {
		return s.peers[i]
	}
	return nil
}

func (s *State) findPeer(id string) (int, bool) {
	return slices.BinarySearchFunc(s.peers, id, func(p *Peer, id string) int { return strings.Compare(p.ID, id) })
}

// PeerFor returns the peer with the longest prefix that holds addr, or nil.
func (s *State) PeerFor(addr netip.Addr) *Peer {
	for bits := addr.BitLen(); bits >= 0; bits-- {
		prefix, _ := addr.Prefix(bits) // the length is in range
		if peer, ok := s.peersByPrefix.first(&Peer{Prefix: prefix}); ok && peer.Prefix == prefix {
			return peer
		}
	}
	return nil
}

// Topology returns the topology in effect, or nil if none has been given or BGP-LS is still bringing it.
func (s *State) Topology() *Topology { return s.topology }

// Imported returns the stored topology without overrides, or nil.
func (s *State) Imported() *Topology { return s.imported }

// LatestTopology returns the topology that a write answers with: the one in effect, or else the imported one.
func (s *State) LatestTopology() *Topology { return cmp.Or(s.topology, s.imported) }

// Pause returns the pause in force, or nil.
func (s *State) Pause() *Pause { return s.pause }

// Changes names what differs between two states.
type Changes struct {
	// Everything is set when the differences were not tracked; the rest then says nothing.
	Everything  bool
	Intents     []string // the intent, or one of its claims, its policies or the others in its disjoint group
	Policies    []string
	Peers       []string
	BGPPeers    []string
	Drains      []string
	Topology    bool               // it was replaced or deleted
	Links       []*regentv1.LinkId // only these changed
	Readdressed bool               // one of those has other addresses
	Mandates    []*Mandate         // only their routers and names count
	Holds       bool               // the pause, or the hold on removals
}
