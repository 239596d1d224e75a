package reconcile

import (
	"net/netip"
	"slices"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/route"
)

// Status is how an intent stands, and the LSPs that were ever created for its ID.
type Status struct {
	// Intent is what it describes; nil once that is deleted.
	Intent *desired.Intent
	Progress
	Protection regentv1.IntentStatus_ProtectionState
	// Reviewing is set while a better path is to be sought, or waits for the hold-down.
	Reviewing bool
	// Missing is what the router cannot be given, and Blamed the policies that leave it no path.
	Missing, Blamed []string
	// LSPs has the working one first, and last those that stay until it is up. Deletes are on their way out.
	LSPs, Deletes []LSPStatus
	Engine        *pathcomp.Engine // that the paths belong to
}

// LSPStatus is how one LSP of an intent stands.
type LSPStatus struct {
	Router netip.Addr
	Name   string
	Role   regentv1.IntentLsp_Role
	Progress
	Path     pathcomp.Path // that it should have; without segments if there is none
	Relaxed  []string
	Bounds   *regentv1.PathMetrics // nil unless policies have added to the spec
	Reported []route.Hop
	// Tree and ReportedTree take the place of Path and Reported for a P2MP LSP.
	Tree         *Tree
	ReportedTree route.Tree

	fingerprint uint64 // of where Path leads, which can change under the same segments
}

// Intent decides about the intent with this ID, which may have been deleted.
func Intent(w *World, id string, memory *Memory) (Plan, *Status) {
	p := &planner{World: w, key: booking.Key{Name: id}}
	status := &Status{Intent: w.State.Intent(id), Engine: w.Engine}
	j := spareJobs.Get().(*job)
	defer j.release()
	j.planner, j.intent, j.root, j.report = p, status.Intent, memory, status
	if j.intent == nil {
		p.leaveGroup(memory)
		// A new intent of this ID would inherit an LSP whose path was chosen for another.
		*memory = Memory{Booking: memory.Booking, respecified: true}
	} else {
		status.Progress = j.run()
		j.finish()
		status.Reviewing = memory.reviewing()
		for i := range status.LSPs {
			if lsp := &status.LSPs[i]; len(lsp.Path.Segments) > 0 && w.Engine != nil {
				lsp.fingerprint = w.Engine.Fingerprint(lsp.Path)
			}
		}
	}
	for claim := range w.State.ClaimsOf(id) {
		lsp := LSPStatus{Router: claim.Router, Name: claim.Name, Role: regentv1.IntentLsp_ROLE_REPLACED}
		switch {
		case j.uses(claim):
			continue
		case j.keeps(claim):
			if router := w.Router(claim.Router); router != nil {
				view := router.View(claim.Name, w.Now)
				if lsp.Reported, lsp.ReportedTree = routeOf(view.LSP), view.LSP.Branches(); view.LSP != nil && Fits(claim, router, view.LSP) {
					p.keep(router, view)
				}
			}
			status.LSPs = append(status.LSPs, lsp)
		default:
			if lsp.Reason = p.remove(claim); !claim.Gone() {
				status.Deletes = append(status.Deletes, lsp)
			}
		}
		p.bookOld(memory, claim, !j.keeps(claim))
	}
	if paths := status.soundPaths(); paths != nil {
		p.restOn(memory, paths...)
	}
	return p.plan, status
}

// soundPaths returns the paths of an intent that is installed and has given nothing up, or else nil.
func (s *Status) soundPaths() (paths []pathcomp.Path) {
	if s.State != regentv1.IntentStatus_STATE_INSTALLED || len(s.Deletes) > 0 {
		return nil
	}
	for i := range s.LSPs {
		if paths = append(paths, s.LSPs[i].Path); len(s.LSPs[i].Relaxed) > 0 {
			return nil
		}
	}
	return paths
}

// finish books, holds on to and lists the LSPs that the intent wants.
func (j *job) finish() {
	for _, in := range j.slots {
		if in.status.Name == "" {
			continue
		}
		j.plan.Violation = max(j.plan.Violation, in.choice.violation())
		j.testify(in.status.Name, j.ruling, in.lsp, in.choice)
		if in.bookSlot(); in.claimed() && in.view.LSP != nil {
			j.keep(j.router, in.view)
		}
		if in.status.Role = regentv1.IntentLsp_ROLE_WORKING; in.slot == protectionSlot {
			in.status.Role = regentv1.IntentLsp_ROLE_PROTECTION
		}
		j.report.LSPs = append(j.report.LSPs, in.status)
	}
	if j.ready != nil && j.ready.err == nil {
		j.report.LSPs = append(j.report.LSPs, LSPStatus{Router: j.router.ID, Role: regentv1.IntentLsp_ROLE_READY, Path: j.ready.path})
	}
	if j.plan.Booking != nil && j.grouped() {
		j.plan.Booking.Yield = nil // it cannot move without regard to the others
	}
}

// bookOld books an LSP that an intent no longer wants, for as long as its router has it.
func (p *planner) bookOld(memory *Memory, claim desired.Claim, leaving bool) {
	switch router := p.Router(claim.Router); {
	case claim.Gone():
	case router.Away() != "":
		p.bookAsBefore(memory, claim.Router, claim.Name)
	default:
		if view := router.View(claim.Name, p.Now); view.LSP == nil || Fits(claim, router, view.LSP) {
			bandwidth, _ := bandwidthOf(memory, router, view.LSP, nil)
			p.bookView(router, view, bandwidth, leaving)
		}
	}
}

// Same reports whether two statuses are sure to read the same.
func (s *Status) Same(other *Status) bool {
	return s.Progress == other.Progress && s.Protection == other.Protection && slices.Equal(s.Missing, other.Missing) &&
		slices.Equal(s.Blamed, other.Blamed) && slices.EqualFunc(s.LSPs, other.LSPs, LSPStatus.same) &&
		(s.Engine == other.Engine || !slices.ContainsFunc(s.LSPs, LSPStatus.strays))
}

// strays reports whether the router has another route, which is shown as the topology makes it out.
func (l LSPStatus) strays() bool {
	if len(l.ReportedTree) > 0 {
		return !l.ReportedTree.Same(l.Tree.routes())
	}
	return len(l.Reported) > 0 && !slices.EqualFunc(l.Reported, l.Path.Segments, func(hop route.Hop, s pathcomp.Segment) bool { return hop.Same(s.Hop) })
}

func (l LSPStatus) same(other LSPStatus) bool {
	return l.Router == other.Router && l.Name == other.Name && l.Role == other.Role && l.Progress == other.Progress &&
		route.Same(l.Reported, other.Reported) && slices.Equal(l.Relaxed, other.Relaxed) &&
		(l.Bounds == other.Bounds || proto.Equal(l.Bounds, other.Bounds)) &&
		l.ReportedTree.Same(other.ReportedTree) && l.Tree.same(other.Tree) &&
		l.fingerprint == other.fingerprint && samePath(&l.Path, &other.Path)
}

func samePath(a, b *pathcomp.Path) bool {
	return a.Values == b.Values && slices.Equal(a.Segments, b.Segments) && a.Unproven == b.Unproven &&
		a.HasAlgorithm == b.HasAlgorithm && a.Algorithm == b.Algorithm && slices.Equal(a.Unavoided, b.Unavoided)
}
