package reconcile

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

// Delegated decides about an LSP that a router configured. While it is delegated it may
// be given a new path, and it is never removed. The reason is empty if all is well.
// over is set if there is no more to do or remember until the router reports it again.
func Delegated(w *World, id netip.Addr, name string, memory *Memory) (plan Plan, reason string, over bool) {
	router := w.Router(id)
	p := &planner{World: w, key: booking.Key{Router: id, Name: name}}
	if router.Away() != "" {
		if memory.awaySince.IsZero() {
			*memory = Memory{Booking: memory.Booking, awaySince: w.Now}
		}
		if !p.before(memory.awaySince.Add(w.Tuning.Grace)) || !p.bookAsBefore(memory, id, name) {
			return plan, "", true
		}
		return p.plan, "", false
	}
	memory.awaySince = time.Time{}
	view := router.View(name, w.Now)
	if view.LSP == nil {
		p.leaveGroup(memory)
		return p.plan, "", true
	}
	if _, own := Owner(w.State, router, view.LSP); own {
		return plan, "", true
	}

	mandate := w.State.Mandate(id, name)
	if mandate != nil && mandate.Name != name && view.LSP.Initiated {
		mandate = nil // asking for a router's LSPs is not asking for another PCE's
	}
	if mandate != nil {
		p.before(mandate.Until)
	}
	// D=0 in the session that held it is the router's own decision. The loss of that session is not.
	if view.Delegated() {
		memory.holder = view.Via.ID
	} else if router.hasSession(memory.holder) || mandate.HandsBack(name, w.Now) {
		memory.holder = 0
	}
	switch {
	case w.owes(router, view):
		reason = p.handBack(router, view)
	case memory.holder != 0 || mandate.Requests(w.Now):
		reason = p.delegated(router, view, memory)
	default:
		over, memory.Urged = !p.watchOver(router, view, memory), false
	}
	if p.plan.Booking == nil {
		bandwidth, _ := view.LSP.Bandwidth()
		p.bookView(router, view, bandwidth, false)
	}
	return p.plan, reason, over && p.plan.Booking == nil
}

func (p *planner) delegated(router *Router, view View, memory *Memory) string {
	if m := p.State.Mandate(router.ID, view.LSP.Name); m.Requests(p.Now) && !m.Until.IsZero() && !m.Made.Equal(memory.borrowed) {
		memory.borrowed, memory.Urged = m.Made, memory.Urged || (m.Borrows(view.LSP.Name) && !view.LSP.Initiated)
	}
	reason := p.correct(router, view, memory)
	if len(p.plan.Sends) == 0 && !p.inFlight(view) && !slices.Contains(p.pursued, view.LSP) {
		p.pursue(router, view, false, false)
	}
	if reason == "" && !view.Delegated() {
		return "the router has delegated it to no replica that can be reached"
	}
	return reason
}

// watchOver has the members of an LSP's group take note of it, though it is not Regent's
// to move. It reports whether there is such a group.
func (p *planner) watchOver(router *Router, view View, memory *Memory) bool {
	if p.Engine == nil {
		return false
	}
	g, name := p.routerGroup(router, view)
	if name == "" {
		p.leaveGroup(memory)
		return false
	}
	p.join(memory, p.Groups.memory(name))
	p.wake(g.members)
	return true
}

// correct gives the LSP the path that it should have.
func (p *planner) correct(router *Router, view View, memory *Memory) string {
	lsp := view.LSP
	r, err := p.ruleDelegated(router, view, memory)
	if err != nil {
		p.plan.Blamed = policiesIn(err)
		return "Regent leaves the LSP alone: " + err.Error()
	}
	s := delegatedSubject(router, lsp, r)
	s.meek, s.moving = p.cameToNothing(view.Attempt), view.Attempt.Waiting(p.Now)
	g, name := p.routerGroup(router, view)
	place, grouped := g.index(identity{key: p.key}), name != ""
	afresh := place >= 0 && memory.takeUrge(s.spec)
	c := p.chooseRuled(memory, &s, r)
	if !grouped {
		p.leaveGroup(memory)
	} else if p.join(memory, p.Groups.memory(name)); place >= 0 {
		c = p.within(g, p.arrange(g, memory.group, afresh), place, c)
	}

	p.plan.Violation = c.violation()
	p.testify(lsp.Name, r, s, c)

	var progress Progress
	switch {
	case p.inFlight(view):
		progress = awaiting(view.Attempt)
	case c.err != nil:
		progress, p.plan.Blamed = c.noPath(lsp.HasPath()), c.blamed
	case len(c.victims) > 0 || c.moves(s):
		change := lspdb.Change{Op: lspdb.Update, Name: lsp.Name, Setup: lsp.Setup}
		change.Bandwidth, _ = lsp.Bandwidth()
		_, disjoint := placesOf(lsp)
		progress = p.update(view, c.send(router, change, dialect.Terms{Groups: statusOf(disjoint, c.achieved)}), false, c)
	case c.tree.partial():
		progress = Progress{State: stateDegraded, Reason: c.tree.shortfall}
	case c.overlap != "":
		progress.Reason = "it shares " + c.overlap + " with another LSP of its group"
	case c.meanwhile != "":
		progress.Reason = c.inTransit().Reason
	case c.sacrifices != "":
		progress.Reason = "the router has a path" + c.sacrifices
	}
	if p.bookChoice(router, lsp.Name, view, s, c, progress); grouped && p.plan.Booking != nil {
		p.plan.Booking.Yield = nil
	}
	if progress.Reason == "" {
		p.restOn(memory, c.path)
	} else {
		p.plan.Progress = new(progress)
	}
	return progress.Reason
}

func delegatedSubject(router *Router, lsp *lspdb.LSP, r *ruling) subject {
	spec := r.steps[0].spec
	protection, disjoint := placesOf(lsp)
	return subject{
		spec: spec, msd: router.Profile.Setup(lsp.Setup).MSD, installed: lsp.Route, branches: lsp.Branches(), bandwidth: spec.GetBandwidthBps(),
		improvable: lsp.Delegated && !Vague(lsp) && protection == nil && disjoint == nil, vague: Vague(lsp),
	}
}

// Vague reports whether an LSP says nothing of what makes a path good. Some routers state that
// only in a PCReq, so a path that works is not traded for one that would merely look better.
func Vague(lsp *lspdb.LSP) bool {
	a := lsp.Attributes
	return len(a.Metrics) == 0 && a.OF == nil && (a.LSPA == nil || a.LSPA.Algorithm == nil) && lsp.GroupOf(pcep.AssociationPolicy) == nil
}

// ruleDelegated returns what a router's own LSP must meet.
func (p *planner) ruleDelegated(router *Router, view View, memory *Memory) (*ruling, error) {
	lsp := view.LSP
	switch {
	case view.Ambiguous:
		return nil, errors.New("the router has several LSPs of this name")
	case slices.Contains(lsp.Route, route.Hop{}):
		return nil, errors.New("its path has a hop that is neither a SID nor an address")
	case p.Engine == nil || router.Node == "":
		return nil, errors.New("its router is not in the topology")
	}
	spec, err := router.Profile.Reported(lsp)
	if err != nil {
		return nil, err
	}
	if nameEnds(spec, router, lsp); lsp.Tree != nil {
		err = checkOwnTree(p.Engine.Topology(), router, lsp)
	} else if spec.Endpoint = p.endpointOf(router, lsp, memory); spec.GetEndpoint() == "" {
		err = errors.New("the router did not say where it ends")
	}
	if err != nil {
		return nil, err
	}
	if asn := p.State.Neighbors().Beyond(p.Engine.Topology(), spec.GetEndpoint()); asn != 0 {
		return nil, fmt.Errorf("its endpoint lies beyond the PCE of AS %d", asn)
	}
	return ruleRouters(p.State, router, lsp.Name, spec, lsp.Setup, lsp.Attributes, lsp.Groups())
}

// endpointOf falls back on where the labels lead, since LSP-IDENTIFIERS is
// optional for SR (RFC 8664 section 4.2).
func (p *planner) endpointOf(router *Router, lsp *lspdb.LSP, memory *Memory) string {
	if lsp.Endpoint.IsValid() {
		return lsp.Endpoint.String()
	}
	graph := p.Engine.Topology()
	if from, err := graph.Find(router.Node); err == nil && len(lsp.Route) > 0 {
		if path, err := p.Engine.Follow(from, lsp.Route); err == nil {
			memory.endpoint = graph.Node(path.Segments[len(path.Segments)-1].To).Name
		}
	}
	return memory.endpoint
}
