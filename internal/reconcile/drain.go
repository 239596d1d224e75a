package reconcile

import (
	"errors"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/route"
)

// A Pace is the rate that a move off something drained has to keep to. The zero Pace is none.
type Pace struct {
	// Drain is the ID of the drain whose rate it is, or "" for links that are drained without one.
	Drain     string
	PerSecond float64
}

// Postpone withholds one of the sends. Until its turn the LSP books only what it has, so that
// it keeps no bandwidth from a repair.
func (p *Plan) Postpone(i int) {
	send := &p.Sends[i]
	if send.Postponed = true; p.Booking == nil {
		return
	}
	var loads []booking.Load
	for _, load := range p.Booking.Loads {
		switch {
		case load.Router != send.Router.ID || load.Name != send.Attempt.Name:
		case load.Stage == booking.Wanted:
			continue
		default:
			load.Stage = booking.Installed
		}
		loads = append(loads, load)
	}
	p.Booking.Loads = loads
}

// A drainedError is the flaw of a path that works and meets its spec, but uses something drained.
type drainedError struct {
	what string
	pace Pace
	// pinned is set if the spec leads there.
	pinned bool
}

func (e *drainedError) Error() string { return e.what + " is drained" }

func drainIn(flaw error) *drainedError {
	drained, _ := errors.AsType[*drainedError](flaw)
	return drained
}

// checkDrains returns a *drainedError for paths that use something drained. Where that is
// several things the slowest drain counts.
func (s *searcher) checkDrains(paths ...pathcomp.Path) error {
	if s.request.DespiteDrains {
		return nil
	}
	graph := s.Engine.Topology()
	var slowest *drainedError
	pinned := len(s.request.Explicit) > 0
	note := func(what string, drain *desired.Drain) {
		if slowest == nil || drain.Rate() < slowest.pace.PerSecond {
			slowest = &drainedError{what: what, pace: Pace{PerSecond: drain.Rate()}}
			if drain != nil {
				slowest.pace.Drain = drain.ID
			}
		}
	}
	for _, path := range paths {
		for _, id := range s.Engine.DrainedOn(path) {
			link := graph.Link(id)
			ofLink, ofNode := s.State.DrainsOn(id)
			if link.Drained {
				note("link "+graph.LinkName(id), ofLink)
			}
			transit := graph.LeavesDrainedNode(id, s.request.From)
			if transit {
				note("node "+graph.Node(link.From).Name, ofNode)
			}
			pinned = pinned || slices.ContainsFunc(s.request.Waypoints, func(p pathcomp.Waypoint) bool {
				return (transit && p.Node == link.From) || (link.Drained && p.Strict && p.Node == link.To)
			})
		}
	}
	if slowest == nil {
		return nil
	}
	slowest.pinned = pinned
	return slowest
}

// evacuate finds a path for an LSP that only a drain finds fault with. It pre-empts nothing,
// and waits for its turn unless its spec has changed.
func (s *searcher) evacuate(flaw error) choice {
	best := s.best(false)
	c := choice{path: best.path, err: best.err, flaw: flaw, why: flaw.Error()}
	if !s.memory.respecified {
		c.pace = drainIn(flaw).pace
	}
	s.plan.Waits = s.request.Bandwidth > 0 && c.err != nil
	return c
}

// drainOnly returns the flaw of a tree whose routes would be valid but for drains, and otherwise nil.
func (g *grower) drainOnly() *drainedError {
	if g.flaw == nil || !g.Engine.Topology().HasDrains() {
		return nil
	}
	g.tree.DespiteDrains = true
	tree, flaw := g.check(g.tree.Leaves)
	if g.tree.DespiteDrains = g.request.DespiteDrains; flaw != nil {
		return nil //nolint:nilerr // a flaw is a finding, and this one is not a drain's
	}
	paths := make([]pathcomp.Path, len(tree.Branches))
	for i, b := range tree.Branches {
		paths[i] = b.Path
	}
	return drainIn(g.checkDrains(paths...))
}

func sameLeaves(a, b route.Tree) bool {
	return slices.EqualFunc(a, b, func(x, y route.Branch) bool { return x.Leaf == y.Leaf })
}

// rescue puts an LSP on something drained if it would otherwise carry nothing. That still
// forwards, so a drain is never the reason that traffic is lost. A new LSP is not rescued.
func (p *planner) rescue(m *Memory, lsp *subject, r *ruling, c choice) choice {
	const variant = "despite drains"
	dropped := errors.Is(c.flaw, errPreempted) && lsp.spec.GetAllowTeardown()
	lost := c.broken && (lsp.existed || len(lsp.installed)+len(lsp.branches) > 0)
	if !p.Engine.Topology().HasDrains() || (!lost && !dropped) || (c.err == nil && c.tree.dark() == 0) {
		delete(m.variants, variant)
		return c
	}
	anyway := *lsp
	anyway.spec, anyway.despiteDrains = r.steps[0].spec, true
	rescued := p.relax(m.variant(variant), &anyway, r)
	if rescued.err != nil || (pathspec.IsTree(lsp.spec) && c.tree != nil && len(lsp.branches) > 0 && rescued.tree.dark() >= c.tree.dark()) {
		return c
	}
	lsp.spec, rescued.why = anyway.spec, rescued.why+"; the only way left is drained"
	return rescued
}

// dark counts the leaves that have a route which carries nothing.
func (t *Tree) dark() (leaves int) {
	if t == nil {
		return 0
	}
	for i, b := range t.Branches {
		if _, routed := t.Routes.To(t.Ends[i].Address); routed && b.Values == (pathcomp.Values{}) {
			leaves++
		}
	}
	return leaves
}

// rescue is the same for a member of a group that has no other way to go on.
func (a *arranger) rescue(i int) bool {
	if !a.Engine.Topology().HasDrains() || !a.lost(i) || a.members[i].protecting || a.mayGoUnprotected(i) {
		return false
	}
	a.requests[i].DespiteDrains = true
	return a.place([]int{i}, a.rule) == nil
}

// Obstacle says what would keep an LSP that stands so on something drained. It is
// unspecified for one that is on its way, or has no reason to move.
func (p Progress) Obstacle() regentv1.RemainingLsp_Obstacle {
	switch p.State {
	case regentv1.IntentStatus_STATE_HELD:
		return regentv1.RemainingLsp_OBSTACLE_HELD
	case regentv1.IntentStatus_STATE_FAILED:
		return regentv1.RemainingLsp_OBSTACLE_REFUSED
	case regentv1.IntentStatus_STATE_CONFLICT:
		return regentv1.RemainingLsp_OBSTACLE_OTHER
	case stateDegraded, regentv1.IntentStatus_STATE_NO_PATH:
		if p.pinned {
			return regentv1.RemainingLsp_OBSTACLE_PINNED
		}
		return regentv1.RemainingLsp_OBSTACLE_NO_PATH
	}
	return regentv1.RemainingLsp_OBSTACLE_UNSPECIFIED
}
