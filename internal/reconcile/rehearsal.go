package reconcile

import (
	"cmp"
	"maps"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/route"
)

// This file has what it takes to decide in a copy of the world, and to learn more of the outcome than a status says.

// A Finding is what a decision has made of one LSP.
type Finding struct {
	Name string
	// Spec is what is asked of it, with what its policies add and before they give up anything.
	Spec *regentv1.PathSpec
	// Path is the one that it should have, and Improvable is set if a better one would replace it.
	Path       pathcomp.Path
	Improvable bool
	// NoPath is why there is none.
	NoPath error
	// Flaw is why its installed path, or its tree, does not meet Spec. Crossing what is drained does not count.
	Flaw string
	// Overlap names something that it shares with another LSP of its group, and should not.
	Overlap string
}

func (p *planner) testify(name string, r *ruling, lsp subject, c choice) {
	if p.Witness == nil {
		return
	}
	f := Finding{Name: name, Spec: lsp.spec, Path: c.path, Improvable: lsp.improvable, NoPath: c.err, Overlap: cmp.Or(c.overlap, c.meanwhile)}
	if r != nil {
		f.Spec = r.steps[0].spec
	}
	switch {
	case c.flaw != nil && drainIn(c.flaw) == nil:
		f.Flaw = c.flaw.Error()
	case c.flaw == nil && c.tree.partial():
		f.Flaw = c.tree.shortfall
	case c.sacrifices != "":
		f.Flaw = "it has a path" + c.sacrifices
	}
	p.Witness(f)
}

// Judge holds an LSP that Regent does not decide about to the constraints that its router reports, except bandwidth.
func Judge(w *World, router *Router, view View) Finding {
	f, p := Finding{Name: view.LSP.Name}, &planner{World: w}
	r, err := p.ruleDelegated(router, view, new(Memory))
	if err != nil {
		return f
	}
	if f.Spec = r.steps[0].spec; !pathspec.IsTree(f.Spec) {
		f.Flaw = w.flawOf(f.Spec, view.LSP.Route)
	}
	return f
}

// flawOf says why a route that can be followed does not meet a spec, bandwidth and drains aside.
func (w *World) flawOf(spec *regentv1.PathSpec, hops []route.Hop) string {
	request, err := pathspec.Request(w.Engine.Topology(), spec)
	if err != nil {
		return ""
	}
	request.Bandwidth, request.DespiteDrains = 0, true
	if path, err := w.Engine.Follow(request.From, hops); err == nil {
		if _, flaw := w.Engine.Check(request, path); flaw != nil {
			return flaw.Error()
		}
	}
	return ""
}

// reviewing reports whether the review of any of its LSPs has yet to end.
func (m *Memory) reviewing() bool {
	for _, variant := range m.variants {
		if variant.reviewing() {
			return true
		}
	}
	return !m.review.at.IsZero() || m.review.candidate != nil
}

// Recall takes from a status the one thing that routers cannot tell: the protection path that is kept ready.
func (m *Memory) Recall(status *Status) {
	for _, lsp := range status.LSPs {
		if lsp.Role == regentv1.IntentLsp_ROLE_READY {
			m.protection = &groupMemory{arrangement: arrangement{ready: lsp.Path.Route()}}
		}
	}
}

// Fork returns groups that start as gs, which must not change any more. They are for one goroutine.
func (gs *Groups) Fork() *Groups {
	return &Groups{origin: gs, copies: map[*groupMemory]*groupMemory{}}
}

// inherited returns a fork's copy of the memory that a group had before, or nil.
func (gs *Groups) inherited(name string) *groupMemory {
	for earlier := gs.origin; earlier != nil; earlier = earlier.origin {
		earlier.mu.Lock()
		m := earlier.memories[name].Value()
		earlier.mu.Unlock()
		if m != nil {
			return gs.copyOf(m)
		}
	}
	return nil
}

// copyOf takes a memory of any of the groups that gs descends from, and copies its latest state once.
func (gs *Groups) copyOf(m *groupMemory) *groupMemory {
	if m == nil {
		return nil
	}
	m = gs.origin.latest(m)
	if gs.copies[m] == nil {
		gs.copies[m] = &groupMemory{arrangement: m.arrangement}
	}
	return gs.copies[m]
}

func (gs *Groups) latest(m *groupMemory) *groupMemory {
	if gs.origin == nil {
		return m
	}
	m = gs.origin.latest(m)
	return cmp.Or(gs.copies[m], m)
}

// Fork returns a memory that starts as m, for deciding among forked groups.
func (m *Memory) Fork(gs *Groups) Memory {
	f := *m
	f.group, f.protection, f.variants = gs.copyOf(m.group), gs.copyOf(m.protection), maps.Clone(m.variants)
	if m.planting != nil {
		f.planting = new(*m.planting)
	}
	for name, variant := range m.variants {
		f.variants[name] = new(variant.Fork(gs))
	}
	return f
}
