package reconcile

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"sync"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/association"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/pkg/pcep"
)

// An intent has an LSP in each slot: "" for the working one, "w2" and so on for further ones, and this.
const protectionSlot = "p"

// slotsOf returns the slots of a spec, with protection last.
func slotsOf(spec *regentv1.PathSpec) []string {
	slots := []string{""}
	if spec.GetProtection() == nil {
		return slots
	}
	for n := 2; n <= int(spec.GetProtection().GetWorkingCount()); n++ {
		slots = append(slots, "w"+strconv.Itoa(n))
	}
	return append(slots, protectionSlot)
}

// A job is the deciding about all the LSPs that an intent wants.
type job struct {
	*planner
	intent *desired.Intent
	root   *Memory
	report *Status

	router *Router
	ruling *ruling
	slots  []*installation
	// ready is the protection path of a router that takes no LSP for it.
	ready *place

	first installation // of the slots, and for most intents the only one
}

// A job would be half the garbage of a decision.
var spareJobs = sync.Pool{New: func() any { return new(job) }}

func (j *job) release() {
	clear(j.slots)
	*j = job{slots: j.slots[:0]}
	spareJobs.Put(j)
}

func (j *job) spec() *regentv1.PathSpec { return j.intent.Resource.GetSpec() }

func (j *job) run() Progress {
	j.router = j.Router(j.intent.Route.Router)
	names := slotsOf(j.spec())
	virtual := len(names) > 1 && j.router != nil && !j.router.Profile.Protects(j.bareTerms())
	if virtual {
		names = names[:1]
	}
	first := &j.first
	first.job, first.memory, j.slots = j, j.root, append(j.slots, first)
	for _, name := range names[1:] {
		j.slots = append(j.slots, &installation{job: j, slot: name, memory: j.root.variant(name)})
	}
	if j.Engine == nil {
		return pending("there is no topology yet")
	}
	if !j.intent.Route.Placed() {
		return first.unplaced()
	}
	if rival := j.rival(); rival != nil {
		j.lookAgain()
		return conflict("intent %q has the same headend, endpoint and colour", rival.ID)
	}

	var refusal error
	j.ruling, refusal = j.ruleIntent(j.intent, j.router)
	afresh := j.grouped() && refusal == nil && j.root.takeUrge(j.ruling.steps[0].spec)
	for _, in := range j.slots {
		in.locate(refusal)
	}
	if j.router.Away() == "" && refusal == nil {
		j.keepApart(virtual, afresh)
	}
	for _, in := range j.slots {
		in.status.Progress = in.proceed()
	}
	j.report.Blamed = first.choice.blamed
	return j.sumUp()
}

func (j *job) grouped() bool {
	return j.spec().GetProtection() != nil || j.spec().GetDisjointGroup() != nil
}

// keepApart has each slot's own choice give way to its group.
func (j *job) keepApart(virtual, afresh bool) {
	var g group
	if key, shared := association.OfIntent(j.intent.Resource, pcep.AssociationDisjoint); shared {
		j.join(j.root, j.Groups.memory(key.String()))
		g = j.intentGroup(j.spec().GetDisjointGroup(), j.root.group)
	} else if j.spec().GetProtection() != nil {
		if j.root.protection == nil {
			j.root.protection = new(groupMemory)
		}
		j.join(j.root, j.root.protection)
		g = j.protectionGroup(virtual)
	} else {
		j.leaveGroup(j.root)
		return
	}
	if g.index(identity{key: j.key}) < 0 {
		return
	}
	l := j.arrange(g, j.root.group, afresh)
	for _, in := range j.slots {
		in.take(j.within(g, l, g.index(identity{j.key, in.slot}), in.choice))
	}
	if virtual {
		j.ready = &l.places[len(l.places)-1]
	}
}

func (j *job) protectionGroup(virtual bool) group {
	g, first := group{rule: apart(j.spec().GetProtection().GetDisjoint()), protection: true}, j.slots[0]
	for _, in := range j.slots {
		m := member{identity{j.key, in.slot}, in.lsp, j.traitsOf(in.view, in.secondary())}
		m.spec, m.protecting = first.lsp.spec, in.slot == protectionSlot
		g.members = append(g.members, m)
	}
	if virtual {
		g.members = append(g.members, member{identity{j.key, protectionSlot}, subject{spec: first.lsp.spec, msd: first.lsp.msd}, traits{protecting: true, ready: true}})
	}
	return g
}

// sumUp returns how the intent stands, which is how its working LSP does unless the rest falls short.
func (j *job) sumUp() Progress {
	first := j.slots[0]
	progress := first.status.Progress
	if j.router.Away() != "" {
		return progress
	}
	j.report.Missing = j.missing()
	shortfall := j.shortfall()
	if j.spec().GetProtection() != nil {
		j.report.Protection = j.protectionState(shortfall)
	}
	loose := cmp.Or(j.spec().GetProtection().GetDisjoint(), j.spec().GetDisjointGroup().GetDisjoint()).GetLoose()
	switch overlap := j.overlap(); {
	case progress.State == stateDown && j.report.Protection == regentv1.IntentStatus_PROTECTION_STATE_DEGRADED:
		progress.State, progress.Reason = stateDegraded, "the router reports the working LSP down, and has the protection LSP"
	case progress.State != stateInstalled:
	case shortfall != nil:
		progress = *shortfall
	case loose && (overlap != "" || first.choice.lasting):
		progress.Reason += ", which is not disjoint at " + cmp.Or(overlap, first.choice.meanwhile)
	case overlap == "" && first.choice.meanwhile != "":
		progress = first.choice.inTransit()
	case overlap != "":
		progress.State, progress.Reason = stateDegraded, "the installed paths stay, although they share "+overlap
	case len(j.report.Missing) > 0:
		progress.Reason += ", but without " + strings.Join(j.report.Missing, "; and without ")
	}
	return progress
}

// shortfall returns how the first LSP after the working one stands that is not installed, or nil.
func (j *job) shortfall() *Progress {
	if j.ready != nil && j.ready.err != nil {
		return &Progress{State: stateDegraded, Reason: "there is no protection path: " + j.ready.err.Error()}
	}
	for _, in := range j.slots[1:] {
		progress := in.status.Progress
		if progress.State == stateInstalled {
			continue
		}
		progress.Reason = "for the LSP " + in.status.Name + ", " + progress.Reason
		if progress.State == regentv1.IntentStatus_STATE_NO_PATH || progress.State == stateDown {
			progress.State = stateDegraded
		}
		return &progress
	}
	return nil
}

func (j *job) overlap() string {
	for _, in := range j.slots {
		if in.choice.overlap != "" {
			return in.choice.overlap
		}
	}
	return ""
}

func (j *job) protectionState(shortfall *Progress) regentv1.IntentStatus_ProtectionState {
	whole := j.slots[0].status.State == stateInstalled && shortfall == nil && j.overlap() == "" && j.slots[0].choice.meanwhile == ""
	switch {
	case whole && j.ready != nil:
		return regentv1.IntentStatus_PROTECTION_STATE_READY
	case whole:
		return regentv1.IntentStatus_PROTECTION_STATE_PROTECTED
	case slices.ContainsFunc(j.slots, (*installation).carries):
		return regentv1.IntentStatus_PROTECTION_STATE_DEGRADED
	}
	return regentv1.IntentStatus_PROTECTION_STATE_DOWN
}

// carries reports whether the LSP could take traffic now.
func (in *installation) carries() bool {
	lsp := in.view.LSP
	return lsp != nil && !in.choice.broken && (!lsp.Down() || in.secondary())
}

// secondary reports whether the router sets the LSP up only on a failure.
func (in *installation) secondary() bool {
	return in.slot == protectionSlot && in.spec().GetProtection().GetSecondary()
}

func (j *job) missing() []string {
	missing := j.router.Profile.Missing(j.slots[0].terms(), j.slots[0].view.LSP)
	if first, last := j.slots[0].view.LSP, j.slots[len(j.slots)-1].view.LSP; first != nil && last != nil &&
		first.TunnelID != 0 && last.TunnelID != 0 && first.TunnelID != last.TunnelID && j.router.Profile.Announces(pcep.AssociationProtection) {
		missing = append(missing, "one tunnel for its LSPs, to which the router gave different tunnel IDs")
	}
	return missing
}

// uses reports whether a claim is a slot's, or about to be overwritten.
func (j *job) uses(claim desired.Claim) bool {
	return slices.ContainsFunc(j.slots, func(in *installation) bool { return claim == in.claim || claim == in.disowned })
}

// keeps reports whether a claim is of an LSP that still carries the intent's traffic, or stands by for it.
func (j *job) keeps(claim desired.Claim) bool {
	if j.intent == nil || claim.IntentUID != j.intent.Resource.GetUid() || claim.Gone() || claim == j.slots[0].sacrifice {
		return false
	}
	return !j.slots[0].up || slices.ContainsFunc(j.slots, func(in *installation) bool { return in.slot == claim.Slot && in.choice.err == nil && !in.up })
}
