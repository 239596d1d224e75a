package reconcile

import (
	"runtime"
	"slices"
	"sync"
	"weak"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/route"
)

// A group is LSPs whose paths are kept apart.
type group struct {
	rule pathcomp.Apart
	// protection is set if they stand in for each other, so that one that works must not be disturbed.
	protection bool
	members    []member
}

// A member is one LSP of a group.
type member struct {
	identity
	subject
	traits
}

type identity struct {
	key  booking.Key
	slot string
}

type traits struct {
	shortestFirst, protecting bool
	ties                      pathcomp.Ties
	// fixed is set if Regent cannot move it, and ready if it is a path that only Regent has.
	fixed, ready bool
	motion
}

// motion is what a router's view of an LSP says about moving it.
type motion struct {
	// busy is set while it is moving, and failing if its last move came to nothing.
	busy, failing bool
	// rising is set while it has time to come up on its path, and down if it then has not.
	rising, down bool
}

// traitsOf leaves out the traits that come from the LSP's groups. A secondary LSP is down until it is needed.
func (p *planner) traitsOf(view View, secondary bool) traits {
	last, lsp := view.Attempt, view.LSP
	t := traits{motion: motion{failing: p.cameToNothing(last)}}
	if lsp == nil {
		return t
	}
	dark := lsp.HasPath() && lsp.Down() && !secondary
	t.rising = dark && p.before(last.Answered.Add(p.Tuning.Settle))
	t.fixed, t.busy, t.down = !lsp.Delegated, last.Waiting(p.Now) || lsp.Former != nil, dark && !t.rising
	return t
}

func (p *planner) cameToNothing(last lspdb.Attempt) bool {
	return last.Op != 0 && !last.Waiting(p.Now) && (!last.Took || last.Failure != lspdb.Failure{})
}

func (m member) asked(request pathcomp.Request) pathcomp.Member {
	return pathcomp.Member{Request: request, ShortestFirst: m.shortestFirst, Ties: m.ties}
}

func (m member) shuns(other member) bool {
	return m.ties.Bind(other.ties) && (!m.shortestFirst || !other.shortestFirst)
}

// mayGoUnprotected reports whether a member is a working LSP that is kept apart from its own protection group alone.
func (g group) mayGoUnprotected(i int) bool {
	m := g.members[i]
	return g.protection && !m.protecting && (m.ties == pathcomp.Ties{} || m.ties.Protection != "") &&
		!slices.ContainsFunc(g.members, func(o member) bool { return o.ties.Protection != m.ties.Protection && m.shuns(o) })
}

func (g group) equal(o group) bool {
	return g.rule == o.rule && g.protection == o.protection && slices.EqualFunc(g.members, o.members, func(a, b member) bool {
		return a.identity == b.identity && a.traits == b.traits && a.msd == b.msd && a.bandwidth == b.bandwidth &&
			route.Same(a.installed, b.installed) && (a.spec == b.spec || proto.Equal(a.spec, b.spec))
	})
}

func (g group) index(id identity) int {
	return slices.IndexFunc(g.members, func(m member) bool { return m.identity == id })
}

// A groupMemory is shared by the decisions about a group's members, which so act on one layout.
type groupMemory struct {
	mu sync.Mutex
	arrangement
}

// An arrangement's parts are replaced, never changed, so a copy of it stands alone.
type arrangement struct {
	// The layout is that of last, in this topology and ledger.
	last    group
	version uint64
	mark    booking.Mark
	layout  *layout

	// afresh is set from a change of what is wanted until the members have the best set of paths.
	afresh bool
	// lost are the members that carried nothing at the last look.
	lost []identity
	// links are those that each member crossed when the group was last in order.
	links map[identity]footprint
	// ready is the path that stands by for a router that takes no protection LSP.
	ready []route.Hop
}

// Groups lets the members of a group find its memory, for as long as one of them has it. The zero value is ready.
type Groups struct {
	mu       sync.Mutex
	memories map[string]weak.Pointer[groupMemory]
	// A fork has copies of the memories of its origin.
	origin *Groups
	copies map[*groupMemory]*groupMemory
}

func (gs *Groups) memory(name string) *groupMemory {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if m := gs.memories[name].Value(); m != nil {
		return m
	}
	if m := gs.inherited(name); m != nil {
		return m
	}
	if gs.memories == nil {
		gs.memories = map[string]weak.Pointer[groupMemory]{}
	}
	m := new(groupMemory)
	gs.memories[name] = weak.Make(m)
	runtime.AddCleanup(m, gs.forget, name)
	return m
}

func (gs *Groups) forget(name string) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if gs.memories[name].Value() == nil {
		delete(gs.memories, name)
	}
}

// lastInstalled returns where a member was before its router went away.
func (gm *groupMemory) lastInstalled(id identity) (member, bool) {
	gm.mu.Lock()
	defer gm.mu.Unlock()
	if i := gm.last.index(id); i >= 0 && len(gm.last.members[i].installed) > 0 {
		m := gm.last.members[i]
		m.fixed, m.busy, m.rising = true, false, false
		return m, true
	}
	return member{}, false
}

// arrange returns where a group's members should be, and has the others decide again if that may be news to them.
func (p *planner) arrange(g group, gm *groupMemory, afresh bool) *layout {
	gm.mu.Lock()
	defer gm.mu.Unlock()
	a := p.arranger(g, gm)
	defer a.close()
	changed := !g.equal(gm.last)
	if changed || afresh || gm.version != p.Version || gm.mark != a.mark {
		next := a.arrange(afresh)
		changed = changed || !next.same(gm.layout)
		gm.last, gm.version, gm.mark, gm.layout = g, p.Version, a.mark, next
	}
	if changed {
		p.wake(g.members)
	}
	return gm.layout
}

func (p *planner) wake(members []member) {
	for _, m := range members {
		if m.key != p.key && !m.fixed {
			p.plan.Peers = append(p.plan.Peers, m.key)
		}
	}
}

// leaveGroup tells those who kept away from an LSP that they need not any more.
func (p *planner) leaveGroup(m *Memory) {
	if gm := m.group; gm != nil {
		gm.mu.Lock()
		defer gm.mu.Unlock()
		p.wake(gm.last.members)
		m.group = nil
	}
}

// within returns what becomes of a member's own choice in its group.
func (p *planner) within(g group, l *layout, i int, c choice) choice {
	m, place := g.members[i], l.places[i]
	switch c.sharing = place.sharing; {
	case place.err == nil:
		c.path, c.err, c.victims, c.optional = place.path, nil, nil, false
		if c.flaw == nil && len(m.installed) > 0 {
			c.why, c.motive = "its group is arranged anew", regentv1.Event_CAUSE_GROUP
		}
		if len(m.installed) > 0 {
			c.queued = !route.Same(c.path.Route(), m.installed) && l.turn != i
		} else { // it carries nothing yet, so waiting is better than breaking a strict rule
			c.queued = place.meanwhile != "" && !g.protection && !g.rule.Loose
		}
	case g.mayGoUnprotected(i): // that is better than no path
	case c.err == nil:
		c.err, c.victims = place.err, nil
	}
	p.plan.Waits = p.plan.Waits || (m.spec.GetBandwidthBps() > 0 && (place.err != nil || place.overlap != ""))
	return c
}
