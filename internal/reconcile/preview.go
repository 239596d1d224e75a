package reconcile

import (
	"errors"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/invalid"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/ted"
)

// Preview answers a call of ComputePath as things stand, and books nothing. There must be a topology.
func Preview(w *World, call *regentv1.ComputePathRequest) (*regentv1.ComputePathResponse, error) {
	graph, spec := w.Engine.Topology(), call.GetSpec()
	request, err := pathspec.Admit(graph, spec)
	if err != nil {
		return nil, err
	}
	if call.GetPareto() && (spec.GetProtection() != nil || spec.GetDisjointGroup() != nil) {
		return nil, invalid.At("protection", "trade-offs are listed only for a path by itself")
	}
	if call.GetPareto() && pathspec.IsTree(spec) {
		return nil, invalid.At("endpoints", "trade-offs are not listed for a tree")
	}
	r, router, denial, err := w.ruleCall(spec, request.From)
	if r == nil {
		return denial, err
	}

	if pathspec.IsTree(spec) {
		return w.previewTree(r)
	}
	var first *regentv1.ComputePathResponse
	for _, step := range r.steps {
		response, err := w.preview(call, step.spec, router)
		if err != nil {
			return nil, err
		}
		for _, path := range response.GetPaths() {
			path.Relaxed, _ = step.sacrifices()
			response.Bounds = step.spec.GetBounds()
		}
		if response.GetOutcome() != regentv1.ComputePathResponse_OUTCOME_NO_PATH {
			return response, nil
		} else if first == nil {
			first = response
		}
	}
	if len(r.constraining) > 0 {
		if free, err := w.preview(call, spec, router); err == nil && len(free.GetPaths()) > 0 {
			first.Reason = r.blame(errors.New(first.GetReason())).Error()
		}
	}
	return first, nil
}

// ruleCall applies the policies of a call's spec. Without a ruling, there is a denial or an error.
func (w *World) ruleCall(spec *regentv1.PathSpec, from ted.NodeID) (_ *ruling, _ *Router, denial *regentv1.ComputePathResponse, _ error) {
	uses, err := w.State.Uses(spec)
	if err != nil {
		return nil, nil, nil, err
	}
	headend := w.Engine.Topology().Node(from)
	router := w.Router(headend.RouterID)
	subject := policySubject(router, "")
	subject.Intent, subject.Router, subject.Node = true, headend.RouterID, headend.Name
	r, err := rule(spec, nil, uses, subject)
	if err != nil {
		denial = &regentv1.ComputePathResponse{Outcome: regentv1.ComputePathResponse_OUTCOME_NO_PATH, Reason: err.Error()}
	}
	return r, router, denial, nil
}

func (w *World) preview(call *regentv1.ComputePathRequest, spec *regentv1.PathSpec, router *Router) (*regentv1.ComputePathResponse, error) {
	request, err := pathspec.Request(w.Engine.Topology(), spec)
	if err != nil {
		return nil, err
	}
	if router != nil {
		request.MSD = router.Profile.Setup(dialect.SetupOf(spec)).MSD
	}
	if dependsOnBookings(request) {
		request.Free = w.freeNow()
	}
	var paths []pathcomp.Path
	switch named := spec.GetDisjointGroup(); {
	case spec.GetProtection() != nil:
		paths, err = w.Engine.Disjoint(slices.Repeat([]pathcomp.Member{{Request: request}}, len(slotsOf(spec))), apart(spec.GetProtection().GetDisjoint()))
	case named != nil:
		members := append([]pathcomp.Member{{Request: request, ShortestFirst: named.GetShortestFirst()}}, w.installedIn(named, spec)...)
		paths, err = w.Engine.Disjoint(members, apart(named.GetDisjoint()))
		paths = paths[:min(len(paths), 1)]
	default:
		return pathspec.Compute(w.Engine, call, request), nil
	}
	return pathspec.Response(w.Engine, paths, err), nil
}

// previewTree gives up what the policies allow while that reaches more leaves.
func (w *World) previewTree(r *ruling) (best *regentv1.ComputePathResponse, err error) {
	reached := -1
	for _, step := range r.steps {
		request, ends, err := pathspec.TreeRequest(w.Engine.Topology(), step.spec)
		if err != nil {
			return nil, err
		}
		if dependsOnBookings(request.Request) {
			request.Free = w.freeNow()
		}
		if tree, err := w.Engine.ComputeTree(request); tree.Reached() > reached {
			best, reached = pathspec.TreeResponse(w.Engine, tree, ends, err), tree.Reached()
			best.Tree.Relaxed, _ = step.sacrifices()
		}
		if reached == len(ends) {
			break
		}
	}
	return best, nil
}

// freeNow copies the ledger, so that a long search keeps nobody from booking.
func (w *World) freeNow() func(ted.LinkID) float64 {
	sheet := w.Ledger.Open(w.Engine, w.Version, booking.Key{})
	defer sheet.Close()
	free := make([]float64, w.Engine.Topology().NumLinks())
	for link := range free {
		free[link] = sheet.Free(ted.LinkID(link))
	}
	return func(link ted.LinkID) float64 { return free[link] }
}

// installedIn returns the paths of a disjoint group's intents, but for one that spec would replace.
func (w *World) installedIn(named *regentv1.DisjointGroup, spec *regentv1.PathSpec) (members []pathcomp.Member) {
	for _, m := range (&planner{World: w}).intentGroup(named, new(groupMemory)).members {
		if m.spec.GetHeadend() != spec.GetHeadend() || m.spec.GetEndpoint() != spec.GetEndpoint() || m.spec.GetColor() != spec.GetColor() {
			members = w.appendFixed(members, m)
		}
	}
	return members
}

// appendFixed adds a member that stays where it is, if that is anywhere.
func (w *World) appendFixed(members []pathcomp.Member, m member) []pathcomp.Member {
	request, err := pathspec.Request(w.Engine.Topology(), m.spec)
	if err == nil {
		_, err = w.Engine.Follow(request.From, m.installed)
	}
	if request.Installed = m.installed; err != nil {
		return members
	}
	fixed := m.asked(request)
	fixed.Fixed = true
	return append(members, fixed)
}
