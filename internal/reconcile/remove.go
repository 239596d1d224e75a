package reconcile

import (
	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/pkg/pcep"
)

// remove takes away the LSP of a claim that nothing wants, and in the end the
// claim. It returns what it is waiting for.
func (p *planner) remove(claim desired.Claim) string {
	router := p.Router(claim.Router)
	absence := router.Away()
	var view View
	if absence == "" {
		view = router.View(claim.Name, p.Now)
	}
	present := view.LSP != nil && Fits(claim, router, view.LSP)

	switch {
	case claim.Gone():
		p.remember(claim, router, view, present && !view.Ambiguous)
		return ""
	case absence != "":
		return absence
	case p.inFlight(view):
		return awaiting(view.Attempt).Reason
	case view.Ambiguous:
		return "the router has several LSPs of this name, and Regent cannot tell which is its own"
	case present && !p.State.MayRemove(claim):
		p.keep(router, view)
		return removalsHeld
	case present && !view.LSP.Delegated:
		return p.undelegated(router, view, true, "the LSP is to be removed").Reason
	case present && router.Profile.CannotRemove(view.LSP) != "":
		return router.Profile.CannotRemove(view.LSP)
	case present:
		change := lspdb.Change{Op: lspdb.Remove, Name: claim.Name}
		return p.press(view, Send{Router: router, Attempt: lspdb.Attempt{Change: change}, Cause: regentv1.Event_CAUSE_SPEC, Why: "no intent wants it"}).Reason
	case view.LSP == nil && !view.removed() && router.PartlyKnown():
		return overLimit + ", and this may be among the rest"
	case view.LSP == nil && view.Attempt.Op == 0 && router.Profile.MayBeFRR() && claim.Setup == 0:
		if router.askedUnnamed(claim.Endpoint) && router.Profile.CannotCreate(pcep.SetupSR, claim.Endpoint) == "" {
			return p.uncover(claim, router, view)
		}
		if p.before(later(view.Via.LSPs.SyncedAt(), p.RoleSince).Add(p.Tuning.Settle)) {
			return "the router did not report the LSP, but may yet ask about it"
		}
	}
	return p.setGone(claim, p.Now.UnixMilli())
}

const removalsHeld = `etcd has lost data, so nothing is removed until "pcectl resume --removals"`

// remember keeps a confirmed delete for its grace period, in case a late message brings the LSP back.
func (p *planner) remember(claim desired.Claim, router *Router, view View, back bool) {
	switch {
	case back && view.LSP.Delegated:
		p.setGone(claim, 0)
	case !p.before(claim.GoneTime().Add(p.Tuning.Grace)):
		p.changeClaim(claim, desired.Claim{})
	case back && p.Role == Leading:
		// A request might take it from another PCE that has reused the name. An adoption cannot.
		q := pursuit{planner: p, router: router, name: claim.Name, to: view}
		q.adopt()
	}
}

func (p *planner) setGone(claim desired.Claim, at int64) string {
	changed := claim
	changed.GoneAt = at
	p.changeClaim(claim, changed)
	return "recording the router's answer in etcd"
}

// uncover makes FRR report a shell (see package lspdb), since it can be removed
// only by its PLSP-ID. FRR ignores the path if the shell exists. In case it does
// not, the path is the IGP's, which the traffic is following anyway.
func (p *planner) uncover(claim desired.Claim, router *Router, view View) string {
	const cannot = "the router may still have the LSP without a path, and to find out Regent needs one: "
	if p.Engine == nil {
		return cannot + "there is no topology"
	}
	spec := &regentv1.PathSpec{Headend: claim.Router.String(), Endpoint: claim.Endpoint.String(), Color: claim.Color}
	c := p.choose(new(Memory), subject{spec: spec, msd: router.Profile.Setup(pcep.SetupSR).MSD})
	if c.err != nil {
		return cannot + c.err.Error()
	}
	if hold := p.Hold(router); hold != "" {
		return held(hold, lspdb.Remove).Reason
	}
	c.why = "FRR reports an emptied LSP only when asked to create it"
	send := c.send(router, lspdb.Change{Op: lspdb.Create, Name: claim.Name, Setup: pcep.SetupSR, Endpoint: claim.Endpoint, Color: claim.Color},
		dialect.Terms{Spec: spec, Name: claim.Name, Headend: claim.Router, Endpoint: claim.Endpoint})
	send.Via = p.creator(router, view, claim.Name, claim.Endpoint)
	p.press(view, send)
	return "asking the router whether it still has the LSP"
}
