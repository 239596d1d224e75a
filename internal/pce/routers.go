package pce

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"
	"strings"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/reconcile"
)

// LSPKey is an LSP's key in Hubs.LSPs.
func LSPKey(router netip.Addr, name string) string { return router.String() + " " + name }

// SessionKey is a session's key in Hubs.Sessions.
func SessionKey(addr netip.Addr, replica string) string { return LSPKey(addr, replica) }

// SplitKey undoes LSPKey and SessionKey. The address is not valid if key is neither.
func SplitKey(key string) (addr netip.Addr, name string) {
	address, name, _ := strings.Cut(key, " ")
	addr, _ = netip.ParseAddr(address)
	return addr, name
}

// Sessions returns the open sessions of every replica, ordered by address and replica.
func (c *Controller) Sessions() []*Session {
	c.mu.RLock()
	sessions := slices.Collect(maps.Values(c.byID))
	c.mu.RUnlock()
	slices.SortFunc(sessions, func(a, b *Session) int { return cmp.Or(a.Addr.Compare(b.Addr), strings.Compare(a.Replica, b.Replica)) })
	return sessions
}

// Session returns the session with this key, or nil.
func (c *Controller) Session(key string) *Session {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.byKey[key]
}

// SessionByID returns the session with this ID, or nil.
func (c *Controller) SessionByID(id uint64) *Session {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.byID[id]
}

// RouterIDs returns the IDs of the connected routers, in order. The caller must not change the slice.
func (c *Controller) RouterIDs() []netip.Addr {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if known := c.routerIDs.Load(); known != nil {
		return *known
	}
	ids := slices.SortedFunc(maps.Keys(c.routers), netip.Addr.Compare)
	c.routerIDs.Store(&ids)
	return ids
}

// Routers returns the connected routers, in order.
func (c *Controller) Routers() []*reconcile.Router {
	c.mu.RLock()
	routers := slices.Collect(maps.Values(c.routers))
	c.mu.RUnlock()
	slices.SortFunc(routers, func(a, b *reconcile.Router) int { return a.ID.Compare(b.ID) })
	return routers
}

// Router returns the connected router with this ID, or nil.
func (c *Controller) Router(id netip.Addr) *reconcile.Router {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.routers[id]
}

// connectionFor returns the connection of the router that has an address, whichever address it came from.
func (c *Controller) connectionFor(addr netip.Addr) *connection {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if s := c.byKey[SessionKey(addr, c.Name)]; s != nil {
		return s.connection()
	}
	id, _ := c.place(addr)
	return c.connectionOf(id)
}

func (c *Controller) connectionOf(id netip.Addr) *connection {
	if group := c.groups[id]; len(group) > 0 {
		return group[0].connection()
	}
	return nil
}

// place finds the node that a session's address belongs to. id is not valid if
// there is none, or if it has no router ID.
func (c *Controller) place(addr netip.Addr) (id netip.Addr, node string) {
	if c.engine == nil {
		return id, ""
	}
	graph := c.engine.Topology()
	found, err := graph.Find(cmp.Or(c.state.PeerFor(addr).Spec().GetNode(), addr.WithZone("").String()))
	if err != nil {
		return id, ""
	}
	return graph.Node(found).RouterID, graph.Node(found).Name
}

// settings say which router a session is, and how to speak to it.
type settings struct {
	id       netip.Addr
	node     string
	profile  dialect.Profile
	observe  bool
	requests regentv1.ControlRequests
	rate     uint32
	peer     *regentv1.Peer
}

func (c *Controller) settingsOf(s *Session) settings {
	spec := c.state.PeerFor(s.Addr).Spec()
	set := settings{
		profile: dialect.Of(s.Open, spec), observe: spec.GetMode() == regentv1.PeerMode_PEER_MODE_OBSERVE,
		requests: spec.GetControlRequests(), rate: spec.GetControlRate(),
	}
	if peer := c.state.PeerFor(s.Addr); peer != nil {
		set.peer = peer.Resource
	}
	// A router that leaves the topology keeps its ID, so that its LSPs can still be removed.
	// One whose Peer no longer names that node must stop speaking for it.
	if set.id, set.node = c.place(s.Addr); spec.GetNode() == s.settings.peer.GetSpec().GetNode() {
		set.id = cmp.Or(set.id, s.settings.id)
	}
	set.id = cmp.Or(set.id, s.Addr)
	return set
}

// attach puts a session with its router, or moves it to another. It reports false, and
// ends the session, if that does not meet the terms or the router has another with this replica.
func (c *Controller) attach(s *Session) bool {
	set, old := c.settingsOf(s), s.settings
	if err := c.checkTerms(s, set); err != nil {
		c.bar(s, err)
		return false
	}
	s.admitted = c.isLoaded()
	if set == old {
		return true
	}
	if conn, other := s.connection(), c.connectionOf(set.id); conn != nil && other != nil && other != conn {
		s.log.Warn("two PCEP sessions belong to one router, so this one ends", "router", set.id, "other", other.Addr)
		conn.closeAsDuplicate()
		c.detach(s)
		return false
	}
	c.leaveGroup(s)
	s.settings, c.byID[s.ID], c.byKey[s.Key()] = set, s, s
	if s.Replica == c.Name {
		c.groups[set.id] = slices.Insert(c.groups[set.id], 0, s)
	} else {
		c.groups[set.id] = append(c.groups[set.id], s)
	}
	c.regroup(set.id)
	delete(c.barred, s.ID)
	s.closed.Store(false)
	if old.id.IsValid() {
		c.markRouter(s.Router(), prompt)
	} else {
		c.markRouter(s.Router(), s.lane())
	}
	c.Hubs.Sessions.Notify(s.Key())
	return true
}

func (c *Controller) detach(s *Session) {
	if delete(c.barred, s.ID); c.byID[s.ID] != s {
		return
	}
	delete(c.byID, s.ID)
	if c.byKey[s.Key()] == s {
		delete(c.byKey, s.Key())
	}
	s.closed.Store(true)
	c.leaveGroup(s)
	c.Hubs.Sessions.Notify(s.Key())
}

func (c *Controller) leaveGroup(s *Session) {
	if id := s.settings.id; id.IsValid() {
		c.groups[id] = slices.DeleteFunc(c.groups[id], func(other *Session) bool { return other == s })
		c.regroup(id)
		c.markRouter(s.Router(), s.lane())
	}
}

// regroup describes a router by its sessions. They can come from addresses with
// different Peers, and then the more careful setting counts.
func (c *Controller) regroup(id netip.Addr) {
	c.routerIDs.Store(nil)
	defer c.noteDeparture(c.routers[id])
	group := c.groups[id]
	if len(group) == 0 {
		delete(c.groups, id)
		delete(c.routers, id)
		return
	}
	stateful := slices.ContainsFunc(group, func(s *Session) bool { return s.settings.profile.Stateful })
	router := &reconcile.Router{ID: id}
	for _, s := range group {
		set := s.settings
		if stateful && !set.profile.Stateful {
			continue // its empty table says nothing of the router's LSPs
		}
		if len(router.Sessions) == 0 || (set.profile.MayBeFRR() && !router.Profile.MayBeFRR()) {
			router.Profile, router.ControlRequests, router.ControlRate, router.Peer = set.profile, set.requests, set.rate, set.peer
		}
		router.Node, router.Observe = cmp.Or(router.Node, set.node), router.Observe || set.observe
		router.Sessions = append(router.Sessions, s.part)
	}
	c.routers[id] = router
	for _, s := range group {
		s.router.Store(router)
	}
}
