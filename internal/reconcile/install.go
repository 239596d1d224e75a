package reconcile

import (
	"errors"
	"fmt"

	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

// An installation brings one LSP of an intent into being and keeps it right.
type installation struct {
	*job
	slot   string
	memory *Memory
	status LSPStatus

	view   View
	lsp    subject
	choice choice
	claim  desired.Claim // the stored one on the LSP's name, if any
	// disowned is a claim that is being dropped.
	disowned desired.Claim
	// taken is set if a stranger's LSP has the name.
	taken bool
	// up is set once the LSP can take over the traffic of those that it replaces.
	up bool
	// sacrifice is a replaced LSP that has to go first.
	sacrifice desired.Claim
}

// locate finds the LSP, and the path that it would have by itself, unless its policies refuse it any.
func (in *installation) locate(refusal error) {
	synced := in.router.Away() == ""
	if in.pickName(synced); synced {
		in.view = in.router.View(in.status.Name, in.Now)
		if in.claimed() && in.neverCreated() {
			in.changeClaim(in.claim, desired.Claim{})
			in.disowned, in.claim = in.claim, desired.Claim{}
		}
		if lsp := in.view.LSP; lsp != nil && (in.view.Ambiguous || !in.claim.Serves(in.intent) || !Fits(in.claim, in.router, lsp)) {
			in.view.LSP, in.taken = nil, true
		}
	}

	spec := in.spec()
	if refusal == nil {
		spec = in.ruling.steps[0].spec
	}
	in.status.Reported, in.status.ReportedTree = routeOf(in.view.LSP), in.view.LSP.Branches()
	in.lsp = subject{spec: spec, installed: in.status.Reported, improvable: len(spec.GetExplicitHops()) == 0 && in.view.Delegated() && !in.grouped()}
	in.lsp.branches, in.lsp.moving = in.status.ReportedTree, in.view.Attempt.Waiting(in.Now)
	in.lsp.existed = in.claimed()
	// Victims would otherwise leave, come back and leave again with every retry.
	in.lsp.meek = in.cameToNothing(in.view.Attempt) && in.view.Attempt.Generation == in.generation()
	if in.router != nil {
		in.lsp.msd = in.router.Profile.Setup(dialect.SetupOf(spec)).MSD
		in.lsp.bandwidth, _ = bandwidthOf(in.root, in.router, in.view.LSP, spec)
	}
	if refusal != nil {
		in.take(choice{err: refusal, blamed: policiesIn(refusal)})
		return
	}
	if len(in.ruling.constraining) > 0 {
		in.status.Bounds = in.ruling.steps[0].spec.GetBounds()
	}
	in.take(in.chooseRuled(in.memory, &in.lsp, in.ruling))
}

func (in *installation) take(c choice) {
	in.choice, in.status.Path, in.status.Tree, in.status.Relaxed = c, c.path, c.tree, c.relaxed
	if c.err != nil {
		in.status.Path = pathcomp.Path{}
	}
}

// proceed takes the next step towards the chosen path.
func (in *installation) proceed() Progress {
	lsp, c := in.view.LSP, in.choice
	switch absence := in.router.Away(); {
	case absence != "" && (c.err == nil || in.claimed()):
		return pending(absence)
	case in.taken:
		return conflict("the router has an LSP named %q that Regent did not create", in.status.Name)
	case in.inFlight(in.view):
		return awaiting(in.view.Attempt)
	case lsp != nil && !in.claimed():
		return in.renewClaim()
	case c.err != nil && in.mustYield():
		return in.press(in.view, Send{Router: in.router, Attempt: lspdb.Attempt{Change: lspdb.Change{Op: lspdb.Remove, Name: lsp.Name}}, Cause: c.cause(), Why: c.why})
	case c.err != nil:
		return in.without(c)
	case lsp == nil:
		return in.create(c)
	case c.moves(in.lsp) || len(c.victims) > 0:
		return in.amend(c)
	}
	// A router that has been told, and keeps values of its own, is not told again.
	told := in.view.Attempt.Took && in.view.Attempt.Generation == in.generation()
	if what := in.router.Profile.Outdated(lsp, in.terms()); what != "" && !told {
		c.why = "its " + what + " has changed"
		return in.amend(c)
	}
	return in.confirm(c)
}

func (in *installation) amend(c choice) Progress {
	return in.update(in.view, in.sendFor(c, lspdb.Update), true, c)
}

func (in *installation) sendFor(c choice, op lspdb.Op) Send {
	change := lspdb.Change{Op: op, Name: in.status.Name, Setup: dialect.SetupOf(in.lsp.spec), Bandwidth: in.lsp.spec.GetBandwidthBps(), Generation: in.generation()}
	if op == lspdb.Create {
		change.Endpoint, change.Color = in.intent.Route.Endpoint, in.intent.Route.Color
	}
	return c.send(in.router, change, in.terms())
}

// mustYield reports whether the LSP is pre-empted, has nowhere to go, and allows being torn down.
func (in *installation) mustYield() bool {
	return errors.Is(in.choice.flaw, errPreempted) && !errors.Is(in.choice.err, pathcomp.ErrGaveUp) &&
		in.lsp.spec.GetAllowTeardown() && in.view.Delegated() && in.State.MayRemove(in.claim)
}

// bookSlot books the LSP. Without its router, a claimed one is taken to be where it would be put.
func (in *installation) bookSlot() {
	router, name, c := in.status.Router, in.status.Name, in.choice
	switch {
	case in.router.Away() == "":
		if _, reported := bandwidthOf(in.root, in.router, in.view.LSP, in.lsp.spec); !reported && c.err == nil && c.flaw == nil && in.view.LSP != nil {
			in.lsp.bandwidth = in.lsp.spec.GetBandwidthBps()
		}
		in.bookChoice(in.router, name, in.view, in.lsp, c, in.status.Progress)
	case in.claimed() && !in.bookAsBefore(in.root, router, name) && len(c.victims) == 0:
		in.book(c.load(router, name, in.lsp.spec.GetBandwidthBps(), booking.Guessed))
	}
}

// without explains why there is no path, and whether an earlier one is still there.
func (in *installation) without(c choice) Progress {
	installed := in.view.LSP != nil && in.view.LSP.HasPath()
	for claim := range in.State.ClaimsOf(in.intent.ID) {
		installed = installed || (claim != in.claim && claim.Slot == in.slot && in.keeps(claim))
	}
	return c.noPath(installed)
}

func (in *installation) unplaced() Progress {
	graph := in.Engine.Topology()
	request, err := pathspec.Request(graph, in.spec())
	if err == nil {
		node := graph.Node(request.From)
		if node.RouterID.IsValid() {
			node = graph.Node(request.To)
		}
		err = fmt.Errorf("the node %s has no router ID", node.Name)
	}
	return in.without(choice{err: plain(err)})
}

func (in *installation) create(c choice) Progress {
	route := in.intent.Route
	cannot := in.router.Profile.CannotCreate(dialect.SetupOf(in.lsp.spec), route.Endpoint)
	if c.tree != nil {
		cannot = in.router.Profile.CannotCreateTree()
	}
	if cannot != "" {
		return failed(cannot)
	}
	if hold := in.Hold(in.router); hold != "" {
		return held(hold, lspdb.Create)
	}
	// A claim on a name that is taken would make a stranger's LSP pass for Regent's.
	if !in.claimed() && in.router.PartlyKnown() {
		return pending(overLimit + ", and one of the rest may have this name")
	}
	if blocker, blocked := in.blockerOf(in.intent.ID, route); blocked {
		in.sacrifice = in.deadlock()
		in.lookAgain()
		return stalled(fmt.Sprintf("the router allows one LSP for each colour and endpoint, and %q has not gone yet", blocker.Name))
	}
	// A new LSP can be put in the tunnel of its group, but one that exists cannot.
	if first := in.slots[0]; first != in && first.view.LSP != nil && first.status.State == statePending &&
		first.view.LSP.GroupOf(pcep.AssociationProtection) == nil && in.router.Profile.Announces(pcep.AssociationProtection) {
		return stalled("waiting for the working LSP to join its protection group")
	}
	if len(c.victims) > 0 {
		return in.awaitVictims(c)
	}
	if c.queued {
		in.lookAgain()
		return stalled(c.inTransit().Reason)
	}
	c.why = "the router does not have it"
	send := in.sendFor(c, lspdb.Create)
	if !in.claimed() {
		return in.claimFirst(send.Attempt.Change)
	}
	send.Via = in.creator(in.router, in.view, in.status.Name, route.Endpoint)
	before := len(in.plan.Sends)
	progress := in.press(in.view, send)
	if mark := (createMark{send.Via.ID, in.view.Attempt.Sent}); len(in.plan.Sends) > before && (mark != in.memory.lastCreate || in.memory.creates == 0) {
		in.memory.creates, in.memory.lastCreate = in.memory.creates+1, mark
	}
	in.memory.claimedHere = in.memory.claimedHere && in.Role == Leading
	return progress
}

// confirm judges an LSP that has the right path.
func (in *installation) confirm(c choice) Progress {
	lsp, attempt, profile := in.view.LSP, in.view.Attempt, in.router.Profile
	if lsp.Former != nil && lsp.Former.Up() && !lsp.Up() {
		return pending("the router is signalling the new path, and keeps traffic on the old one")
	}
	if lsp.Down() && (!in.secondary() || lsp.ErrorCode != 0) {
		switch {
		case in.before(attempt.Answered.Add(in.Tuning.Settle)):
			return pending("the router has the path, and is bringing it up")
		case attempt.Op == lspdb.Create && profile.MayBeFRR() && lsp.Delegated && in.Hold(in.router) == "":
			// FRR answers a repeated create with one report of "down", whatever the truth.
			c.why = "its state is in doubt"
			return in.amend(c)
		}
		reason := "the router has the path, and reports it down"
		if lsp.ErrorCode != 0 {
			reason += ": " + lsp.ErrorCode.String()
		}
		return Progress{State: stateDown, Reason: reason}
	}
	if c.tree != nil {
		if progress, whole := in.confirmTree(c.tree); !whole {
			return progress // and the LSP that it replaces stays, since that may serve more
		}
	}
	// FRR says "going up" for good where the kernel has no MPLS.
	in.up = lsp.Up() || profile.MayBeFRR() || in.secondary()
	return Progress{State: stateInstalled, Reason: "the router has the path" + c.sacrifices}
}

func routeOf(lsp *lspdb.LSP) []route.Hop {
	if lsp == nil {
		return nil
	}
	return lsp.Route
}
