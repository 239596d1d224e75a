package reconcile

import (
	"cmp"
	"fmt"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
)

const (
	statePending   = regentv1.IntentStatus_STATE_PENDING
	stateInstalled = regentv1.IntentStatus_STATE_INSTALLED
	stateDegraded  = regentv1.IntentStatus_STATE_DEGRADED
	stateDown      = regentv1.IntentStatus_STATE_DOWN
)

// Progress is how far one LSP has come.
type Progress struct {
	State  regentv1.IntentStatus_State
	Reason string
	// Failure and Retry are set after a failed attempt.
	Failure lspdb.Failure
	Retry   time.Time

	// stalled is set if what it is waiting for may never come, and evicting if that is its victims.
	stalled, evicting bool
	// pinned is set if its spec keeps it on something drained.
	pinned bool
}

func pending(reason string) Progress {
	return Progress{State: regentv1.IntentStatus_STATE_PENDING, Reason: reason}
}

func stalled(reason string) Progress {
	return Progress{State: regentv1.IntentStatus_STATE_PENDING, Reason: reason, stalled: true}
}

func failed(reason string) Progress {
	return Progress{State: regentv1.IntentStatus_STATE_FAILED, Reason: reason}
}

func conflict(format string, args ...any) Progress {
	return Progress{State: regentv1.IntentStatus_STATE_CONFLICT, Reason: fmt.Sprintf(format, args...)}
}

func held(hold string, op lspdb.Op) Progress {
	return Progress{State: regentv1.IntentStatus_STATE_HELD, Reason: fmt.Sprintf("%s; it would otherwise %v the LSP", hold, op)}
}

// awaiting keeps showing a failure while it is being retried.
func awaiting(attempt lspdb.Attempt) Progress {
	if attempt.Earlier == (lspdb.Failure{}) {
		return pending(fmt.Sprintf("waiting for the router to %v the LSP", attempt.Op))
	}
	return failing(attempt.Earlier, attempt.Tries-1, time.Time{})
}

func failing(failure lspdb.Failure, tries int, retry time.Time) Progress {
	progress := Progress{State: regentv1.IntentStatus_STATE_FAILED, Reason: failure.Text, Failure: failure, Retry: retry}
	if failure.Clash {
		progress.State = regentv1.IntentStatus_STATE_CONFLICT
	}
	if tries > 1 {
		progress.Reason += fmt.Sprintf(" (%d attempts)", tries)
	}
	return progress
}

// inFlight reports whether the router has yet to answer. Until it does nothing
// more is sent for the LSP, and its reported state is not to be trusted.
func (p *planner) inFlight(view View) bool {
	waiting := view.Attempt.Answered.IsZero() && p.before(view.Attempt.Deadline())
	p.plan.Pressing = p.plan.Pressing || waiting
	return waiting
}

// press sends a change, unless it is held or the same one failed a moment ago.
// Every message that changes a router is decided here.
func (p *planner) press(view View, send Send) Progress {
	if hold := p.Hold(send.Router); hold != "" {
		return held(hold, send.Attempt.Op)
	}
	p.plan.Pressing = true
	last, next := view.Attempt, &send.Attempt
	next.Tries, next.Patience, send.LSP, send.Via = 1, p.Tuning.Answer, view.LSP, cmp.Or(send.Via, view.Via)
	if next.Repeats(last.Change) && (!last.Took || p.Now.Sub(last.Answered) < 2*p.Tuning.RetryMax) {
		failure, since := p.failureOf(last, send.Router)
		if retry := since.Add(p.Tuning.backOff(last.Tries)); p.before(retry) {
			if last.Failure == (lspdb.Failure{}) && !last.Took && p.before(since) {
				return awaiting(last) // it may acknowledge first, and report the new path later
			}
			return failing(failure, last.Tries, retry)
		}
		next.Tries, next.Earlier = last.Tries+1, failure
	}
	if p.Role != Leading && (p.Role != Leaderless || !send.Repair || send.Via.Replica != p.Replica) {
		p.plan.Deferred = true
		return pending(fmt.Sprintf("waiting for a leader to %v the LSP", next.Op))
	}
	p.plan.Sends = append(p.plan.Sends, send)
	p.before(p.Now.Add(next.Patience))
	return awaiting(*next)
}

// failureOf explains why an attempt has not had its effect, and says since when that is known.
func (p *planner) failureOf(attempt lspdb.Attempt, router *Router) (lspdb.Failure, time.Time) {
	var text string
	switch {
	case attempt.Failure != (lspdb.Failure{}):
		return attempt.Failure, attempt.Answered
	case attempt.Took:
		return lspdb.Failure{Text: "the router made the change and then undid it"}, attempt.Answered
	case !attempt.Answered.IsZero():
		text = "the router answered, but reports another path than it was sent"
	case attempt.Op == lspdb.Create && router.Profile.MayBeFRR():
		text = "the router did not answer; FRR ignores an LSP whose colour and endpoint a configured policy has"
	}
	return lspdb.Failure{Text: cmp.Or(text, "the router did not answer")}, attempt.Deadline()
}

// update gives a reported LSP the chosen path. own is set if Regent created it.
func (p *planner) update(view View, send Send, own bool, c choice) Progress {
	router, lsp := send.Router, view.LSP
	cannot := router.Profile.CannotUpdate(lsp.Setup)
	if lsp.Tree != nil {
		cannot = router.Profile.CannotUpdateTree()
	}
	switch hold := p.Hold(router); {
	case cannot != "":
		return failed(cannot)
	case !lsp.Delegated:
		return p.undelegated(router, view, own, "the LSP needs an update ("+c.why+")")
	case len(c.victims) > 0 && hold == "":
		return p.awaitVictims(c)
	case c.queued && hold == "":
		p.lookAgain()
		return pending("another LSP of its group moves first")
	}
	progress := p.press(view, send)
	if c.pace != (Pace{}) && progress.State == statePending && p.Role == Leading {
		progress.Reason = c.flaw.Error() + ", so the LSP moves in its turn"
	}
	return progress
}

// send returns what gives an LSP the chosen path.
func (c choice) send(router *Router, change lspdb.Change, terms dialect.Terms) Send {
	change.Route, change.Tree = c.path.Route(), c.tree.routes()
	send := Send{
		Router: router, Attempt: lspdb.Attempt{Change: change}, Path: c.path, Terms: terms,
		Cause: c.cause(), Why: c.why, Repair: (c.broken || c.strayed) && change.Op == lspdb.Update, Optional: c.optional, Pace: c.pace,
	}
	if c.tree != nil {
		send.Path.Values, send.Totals = c.tree.Values, c.tree.Totals
	}
	return send
}
