package whatif

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/association"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/pkg/pcep"
)

// A standing is how an intent or an LSP has come out. It is replaced, never changed.
type standing struct {
	exists      bool
	undelegated bool
	// planned is set if its router has no session, so that its legs are those that it would be given.
	planned bool
	// volatile is set if a failure may bear on it without touching its links.
	volatile   bool
	state      regentv1.IntentStatus_State
	protection regentv1.IntentStatus_ProtectionState
	reason     string
	spec       *regentv1.PathSpec
	legs       []leg
}

// A leg is one of the paths that a router holds.
type leg struct {
	role   regentv1.IntentLsp_Role
	router netip.Addr
	name   string
	hops   []route.Hop
	tree   route.Tree
	// down is the router's word, flaw how the path fails its spec, and overlap what it should not share.
	down          bool
	flaw, overlap string
	// If it is improvable, a path that is clearly better in objective would replace it.
	improvable bool
	objective  pathcomp.Metric

	// links are those of all its branches that lead somewhere, in order. snag is why none does.
	links []ted.LinkID
	snag  string
	// drained are those of them that it should keep off.
	drained []ted.LinkID
	// dark counts a tree's leaves that are not reached.
	dark int
}

func (l *leg) broken() bool { return l.snag != "" || l.down }

func (l *leg) trace(engine *pathcomp.Engine, hops []route.Hop) (pathcomp.Path, error) {
	from, known := engine.Topology().NodeAt(l.router)
	if !known {
		return pathcomp.Path{}, errors.New("its router is not in the topology")
	}
	return engine.Follow(from, hops)
}

// carries reports whether a router has the leg, and it works.
func (l *leg) carries() bool { return !l.broken() && l.role != regentv1.IntentLsp_ROLE_READY }

// branches takes a path for a tree with one leaf.
func (l *leg) branches() route.Tree {
	if len(l.tree) > 0 {
		return l.tree
	}
	return route.Tree{{Hops: l.hops}}
}

// follow finds where the leg leads in a topology, and returns its path, or that of a tree's last leaf.
func (l *leg) follow(engine *pathcomp.Engine) (path pathcomp.Path) {
	l.links, l.drained, l.snag, l.dark = nil, nil, "", 0
	branches := l.branches()
	for _, b := range branches {
		var err error
		if path, err = l.trace(engine, b.Hops); err != nil {
			if l.dark++; l.dark == len(branches) {
				l.snag = err.Error()
			}
			continue
		}
		shares := engine.Shares(path)
		l.links, l.drained = slices.Grow(l.links, len(shares)), append(l.drained, engine.DrainedOn(path)...)
		for _, share := range shares {
			l.links = append(l.links, share.Link)
		}
	}
	slices.Sort(l.links)
	l.links = slices.Compact(l.links)
	return path
}

// count calls add for each link of each LSP that works.
func (s *standing) count(add func(ted.LinkID)) {
	for i := range s.legs {
		if l := &s.legs[i]; l.carries() {
			for _, link := range l.links {
				add(link)
			}
		}
	}
}

// hold adds a leg, unless it has no path.
func (s *standing) hold(n *network, l leg, f reconcile.Finding) {
	if len(l.hops) == 0 && !l.tree.HasPath() {
		s.volatile = true
		return
	}
	l.flaw, l.overlap, l.improvable, l.objective = f.Flaw, f.Overlap, f.Improvable && len(l.tree) == 0, f.Path.Objective
	path := l.follow(n.world.Engine)
	amiss := l.broken() || l.flaw != "" || l.overlap != "" || len(l.drained) > 0
	s.volatile = s.volatile || amiss || farReaching(s.spec) || n.mayImprove(&l, path)
	s.legs = append(s.legs, l)
}

// farReaching reports whether links that a path does not cross can decide whether it will do.
func farReaching(spec *regentv1.PathSpec) bool {
	return spec.GetAlgorithm() != nil || len(spec.GetExclusions()) > 0 || spec.GetObjectiveFunction() > regentv1.ObjectiveFunction_OBJECTIVE_FUNCTION_MIN_COST
}

// mayImprove reports whether a leg's path could be bettered enough to be replaced, were there no bounds, bookings or limits on segments.
func (n *network) mayImprove(l *leg, path pathcomp.Path) bool {
	if !l.improvable || n.floors == nil {
		return l.improvable
	}
	path.Objective = l.objective
	gain := n.floors.Gain(path)
	return gain > 0 && gain >= n.world.Tuning.Gain
}

func findingOf(findings []reconcile.Finding, name string) (none reconcile.Finding) {
	if i := slices.IndexFunc(findings, func(f reconcile.Finding) bool { return f.Name == name }); i >= 0 {
		return findings[i]
	}
	return none
}

func (n *network) intentStanding(status *reconcile.Status, findings []reconcile.Finding) standing {
	if status.Intent == nil {
		return standing{}
	}
	s := standing{exists: true, state: status.State, protection: status.Protection, reason: status.Reason, spec: status.Intent.Resource.GetSpec()}
	if len(findings) > 0 {
		s.spec = findings[0].Spec
	}
	s.planned = status.Intent.Route.Placed() && n.router(status.Intent.Route.Router).Away() != ""
	s.volatile = !s.planned && status.State != regentv1.IntentStatus_STATE_INSTALLED
	for _, lsp := range status.LSPs {
		l := leg{role: lsp.Role, router: lsp.Router, name: lsp.Name, hops: lsp.Reported, tree: lsp.ReportedTree, down: lsp.State == regentv1.IntentStatus_STATE_DOWN}
		switch {
		case lsp.Role == regentv1.IntentLsp_ROLE_READY || s.planned:
			if l.hops = lsp.Path.Route(); lsp.Tree != nil {
				l.tree = lsp.Tree.Routes
			}
		case n.failed[lsp.Router]:
			if held := n.view(lsp.Router, lsp.Name).LSP; held != nil {
				l.hops, l.tree = held.Route, held.Branches()
			}
		}
		f := findingOf(findings, lsp.Name)
		if f.Improvable = f.Improvable || s.planned; s.planned && f.NoPath != nil {
			s.reason = f.NoPath.Error()
		}
		s.hold(n, l, f)
	}
	return s
}

func (n *network) lspStanding(k key, reason string, findings []reconcile.Finding) standing {
	view := n.view(k.Router, k.Name)
	lsp := view.LSP
	if lsp == nil {
		return standing{}
	}
	f := findingOf(findings, k.Name)
	if len(findings) == 0 {
		f = reconcile.Judge(&n.world, n.router(k.Router), view)
	}
	s := standing{exists: true, undelegated: !lsp.Delegated, reason: reason, spec: f.Spec}
	l := leg{role: regentv1.IntentLsp_ROLE_WORKING, router: k.Router, name: k.Name, hops: lsp.Route, tree: lsp.Branches(), down: lsp.Down()}
	if len(l.hops) == 0 {
		l.hops = lsp.Recorded
	}
	if group := lsp.GroupOf(pcep.AssociationProtection); association.Protects(group) {
		// A secondary LSP is down until it is needed.
		l.role, l.down = regentv1.IntentLsp_ROLE_PROTECTION, l.down && !group.Protection.Secondary
	}
	s.hold(n, l, f)
	s.volatile = (s.volatile && !s.undelegated) || farReaching(s.spec)
	return s
}

// carrier returns the leg that has the traffic, or nil.
func (s *standing) carrier() *leg {
	for i := range s.legs {
		if l := &s.legs[i]; l.carries() {
			return l
		}
	}
	return nil
}

// working counts the legs that could take traffic.
func (s *standing) working() (legs int) {
	for i := range s.legs {
		if s.legs[i].carries() {
			legs++
		}
	}
	return legs
}

// unmet says how traffic that flows fails its constraints, if it does. Paths that overlap to
// protect one another have lost their protection instead.
func (s *standing) unmet() string {
	switch l := s.carrier(); {
	case l == nil:
		return ""
	case l.overlap != "" && s.spec.GetProtection() == nil:
		return cmp.Or(l.flaw, "it shares "+l.overlap+" with another LSP of its group")
	default:
		return l.flaw
	}
}

func (s *standing) protected() bool {
	return s.protection == regentv1.IntentStatus_PROTECTION_STATE_PROTECTED || s.protection == regentv1.IntentStatus_PROTECTION_STATE_READY
}
