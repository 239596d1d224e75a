package reconcile

import (
	"cmp"
	"strconv"
	"strings"
	"time"

	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/pkg/pcep"
)

// suffixMark parts an intent's ID from the slot, or the number of a replacement LSP.
const suffixMark = "~"

// IntentOf returns the ID of the only intent that could use a symbolic name.
func IntentOf(name string) string {
	id, _, _ := strings.Cut(name, suffixMark)
	return id
}

// nthName gives "x", "x~2" and so on, and for the slot "p", "x~p" and "x~p.2".
func nthName(id, slot string, n int) string {
	switch {
	case slot == "" && n == 1:
		return id
	case slot == "":
		return id + suffixMark + strconv.Itoa(n)
	case n == 1:
		return id + suffixMark + slot
	}
	return id + suffixMark + slot + "." + strconv.Itoa(n)
}

// pickName finds the LSP that serves the intent's route, or a name for a new one.
// A claim left by a deleted intent of the same ID will do: its LSP is ours too.
func (in *installation) pickName(synced bool) {
	id, route := in.intent.ID, in.intent.Route
	in.status.Router = route.Router
	for claim := range in.State.ClaimsOf(id) {
		if claim.Serves(in.intent) && claim.Slot == in.slot && (in.claim.Name == "" || in.claim.Gone()) {
			in.claim, in.status.Name = claim, claim.Name
		}
	}
	// If etcd has lost the claim of a replacement, creating the LSP again would double it.
	if synced && in.status.Name == "" {
		if lsp := in.stray(in.router, in.intent, in.slot); lsp != nil {
			in.status.Name = lsp.Name
		}
	}
	for n := 1; in.status.Name == ""; n++ {
		name := nthName(id, in.slot, n)
		claim, claimed := in.State.Claim(route.Router, name)
		if claimed && !claim.Gone() {
			continue
		}
		// A stranger with the intent's own name is a clash to be shown, not stepped around.
		if synced {
			if lsp := in.router.View(name, in.Now).LSP; lsp != nil && (n > 1 || (claimed && Fits(claim, in.router, lsp))) {
				continue
			}
		}
		in.claim, in.status.Name = claim, name
	}
}

func (w *World) claimFor(intent *desired.Intent, slot, name string) desired.Claim {
	route := intent.Route
	return desired.Claim{
		Router: route.Router, Name: name, Endpoint: route.Endpoint, Color: route.Color, Setup: intent.Setup(),
		Tree: route.Tree != "", Intent: intent.ID, Slot: slot, IntentUID: intent.Resource.GetUid(), Epoch: w.State.Epoch(),
	}
}

// claimed reports whether the store says that the LSP is this intent's.
func (in *installation) claimed() bool {
	wanted := in.claimFor(in.intent, in.slot, in.status.Name)
	wanted.Epoch = in.claim.Epoch
	return in.claim == wanted
}

func (in *installation) renewClaim() Progress {
	in.changeClaim(in.claim, in.claimFor(in.intent, in.slot, in.status.Name))
	return pending("recording in etcd that the LSP is Regent's")
}

// claimFirst makes the claim that a create needs, once that is due.
func (in *installation) claimFirst(create lspdb.Change) Progress {
	last := in.view.Attempt
	refused := create.Repeats(last.Change) && last.Failure.Code != 0
	if retry := last.Answered.Add(in.Tuning.backOff(max(last.Tries, 1))); refused && (in.before(retry) || in.disowned.Name != "") {
		return failing(last.Failure, last.Tries, retry)
	}
	if in.disowned.Name != "" {
		return pending("recording in etcd that the router refused the LSP")
	}
	in.memory.claimedHere, in.memory.creates = in.Role == Leading && in.claim.Name == "", 0
	if progress := in.renewClaim(); !refused {
		return progress
	}
	return failing(last.Failure, last.Tries, time.Time{})
}

// neverCreated reports whether the only create under the claim was refused. The claim must
// not stay, or a stranger's LSP of that name would pass for Regent's.
func (in *installation) neverCreated() bool {
	last, lsp := in.view.Attempt, in.view.LSP
	if !in.memory.claimedHere || in.memory.creates != 1 || last.Op != lspdb.Create || last.Failure.Code == 0 {
		return false
	}
	return last.Failure.Code == pcep.CodeNameInUse || (lsp == nil && !last.Took)
}

// rival returns another intent with a better right to the same route: the one whose
// LSP it is, or else the older.
func (j *job) rival() *desired.Intent {
	standing := func(intent *desired.Intent) int {
		for claim := range j.State.ClaimsOf(intent.ID) {
			if claim.Route() == intent.Route && !claim.Gone() {
				return 0
			}
		}
		return 1
	}
	for other := range j.State.IntentsOn(j.intent.Route) {
		if other.ID != j.intent.ID && cmp.Or(
			cmp.Compare(standing(other), standing(j.intent)),
			other.Resource.GetCreateTime().AsTime().Compare(j.intent.Resource.GetCreateTime().AsTime()),
			strings.Compare(other.ID, j.intent.ID),
		) < 0 {
			return other
		}
	}
	return nil
}

// blockerOf returns another LSP of ours that the router will not have beside an intent's.
func (p *planner) blockerOf(id string, route desired.Route) (desired.Claim, bool) {
	router := p.Router(route.Router)
	if router == nil || route.Tree != "" {
		return desired.Claim{}, false
	}
	var blocker desired.Claim
	for claim := range p.State.ClaimsTo(route.Router, route.Endpoint) {
		switch {
		case claim.Gone() || !router.Profile.Excludes(claim.Color, route.Color):
		case claim.Intent == id && claim.Route() == route:
			// Two claims that were made at once must not wait for each other. The router decides.
			return desired.Claim{}, false
		default:
			blocker = claim
		}
	}
	return blocker, blocker.Name != ""
}

// deadlock follows who waits for whom. When intents swap colours, each new LSP
// waits for an old one that waits for a new one. The intent with the first ID then
// gives up its old LSP, which deadlock returns.
func (in *installation) deadlock() desired.Claim {
	seen := map[string]bool{}
	for waiter := in.intent; !seen[waiter.ID]; {
		seen[waiter.ID] = true
		blocker, blocked := in.blockerOf(waiter.ID, waiter.Route)
		if waiter = in.State.Intent(blocker.Intent); !blocked || waiter == nil || waiter.ID < in.intent.ID {
			break
		}
		if waiter.ID == in.intent.ID {
			return blocker
		}
	}
	return desired.Claim{}
}
