// Package reconcile compares what is desired with what routers report, and says
// what to do about the difference. It has no I/O and no clock.
//
// It is level-triggered: [Intent] and [Delegated] look only at how things are now,
// never at what happened. Start-up, reconnection and an ordinary change are
// therefore the same code, and calling them once too often is harmless.
package reconcile

import (
	"cmp"
	"net/netip"
	"strings"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/pkg/store"
)

// World is everything that a decision may depend on.
type World struct {
	Now    time.Time
	Tuning Tuning
	// Replica is this one, which has had its Role since RoleSince. Leader leads in Term.
	Replica, Leader string
	Role            Role
	RoleSince       time.Time
	Term            store.Term

	State *desired.State
	// Engine searches State's topology, and is nil if there is none.
	Engine *pathcomp.Engine
	// Version changes whenever Engine does, and is never 0 when there is one.
	Version uint64
	Ledger  *booking.Ledger
	Groups  *Groups
	// AssociationSource is that of the groups that Regent makes.
	AssociationSource netip.Addr
	// Routers returns the connected routers, in order.
	Routers func() []*Router
	// Router returns the connected router with this ID, or nil.
	Router func(netip.Addr) *Router

	// Only a copy of the world has these. Witness is told of each LSP that is decided about,
	// and no better paths are sought in the Version that is Reviewed.
	Witness  func(Finding)
	Reviewed uint64
}

// A Role is what a replica may do to routers.
type Role uint8

// The roles. Every replica decides about everything, so that it is ready to lead.
const (
	Following  Role = iota // nothing
	Leading                // everything
	Leaderless             // repair a broken or strayed path that is delegated to it
)

// Tuning holds the timers and thresholds.
type Tuning struct {
	// Answer is how long a router has to answer a change.
	Answer time.Duration
	// RetryMin doubles with each failed attempt, up to RetryMax.
	RetryMin, RetryMax time.Duration
	// Settle is how long a router may take to say more: that an LSP which it first
	// called down is coming up, or after its sync, that it has shells.
	Settle time.Duration
	// Reconnect is how long routers may take to find a replica that has started.
	Reconnect time.Duration
	// Grace is how long a confirmed delete is remembered.
	Grace time.Duration
	// A valid path is replaced by one that has been better by the fraction Gain for the
	// time HoldDown. No more than MoveRate are in a second.
	HoldDown       time.Duration
	Gain, MoveRate float64
	Control        ControlTuning
}

// DefaultTuning returns the tuning for production.
func DefaultTuning() Tuning {
	return Tuning{
		Answer: 15 * time.Second, RetryMin: time.Second, RetryMax: 2 * time.Minute, Settle: 2 * time.Second,
		Reconnect: time.Minute, Grace: 10 * time.Minute, HoldDown: 10 * time.Second, Gain: 0.05, MoveRate: 50,
		Control: ControlTuning{RetryMin: time.Second, RetryMax: 15 * time.Second, Attempts: 5, Rate: 100},
	}
}

func (t Tuning) backOff(tries int) time.Duration {
	return min(t.RetryMin<<min(tries-1, 20), t.RetryMax)
}

// Hold says why nothing may be sent to a router now, or "" if it may.
func (w *World) Hold(router *Router) string {
	switch {
	case w.State.Pause() != nil:
		return "Regent is paused"
	case router.Observe:
		return "the router's Peer is in observe mode"
	}
	return ""
}

// InTurn is the order in which to decide about what a change of topology touches, with intents
// last. Where LSPs contend it decides, so the controller and its predictions must share it.
func InTurn(a, b booking.Key) int {
	return cmp.Or(b.Router.Compare(a.Router), strings.Compare(a.Name, b.Name))
}

// A Plan is what to do now.
type Plan struct {
	Sends []Send
	Edits []desired.Edit
	// Deferred is set if a leader would have something to do.
	Deferred bool
	// Pressing is set if a change is under way, or is waiting for a delegation or another try.
	Pressing bool
	// Wake is when to decide again even if nothing changes; zero for never.
	Wake time.Time

	// Booking is the bandwidth to hold from now on. If the plan rests on the ledger, Read is its mark then.
	Booking *booking.Booking
	Read    *booking.Mark
	// Waits is set if bandwidth that others free may help.
	Waits bool
	// Peers are to be decided about again.
	Peers []booking.Key
	// Blamed are the policies that leave a router's own LSP no path.
	Blamed []string
	// Progress is that of a router's own LSP, if Regent would move it and something is amiss.
	Progress *Progress
	// Violation is the worst of the installed paths'.
	Violation Violation
	// Footprint has the links whose changes call for a new decision at once.
	Footprint pathcomp.Footprint
}

// A Send is one message for a router.
type Send struct {
	Router  *Router
	Via     *Session
	Attempt lspdb.Attempt
	LSP     *lspdb.LSP    // the report that this was decided on
	Path    pathcomp.Path // for a tree, only the worst leaf's values
	Totals  pathcomp.Values
	Terms   dialect.Terms
	Cause   regentv1.Event_Cause
	Why     string
	// Urgent marks an ask that a change is waiting for, Repair an update of a broken or
	// strayed path, and Optional one of a valid path.
	Urgent, Repair, Optional bool
	// Pace is set for a move off something drained, and Postponed if its turn has not come.
	Pace      Pace
	Postponed bool
}

// A planner builds the plan for one intent or LSP.
type planner struct {
	*World
	key     booking.Key
	plan    Plan
	pursued []*lspdb.LSP // those whose delegation it has seen to
}

// before reports whether it is not yet t, and if so asks to be woken then.
func (p *planner) before(t time.Time) bool {
	if !p.Now.Before(t) {
		return false
	}
	if p.plan.Wake.IsZero() || t.Before(p.plan.Wake) {
		p.plan.Wake = t
	}
	return true
}

// lookAgain is for waiting on another intent, whose progress does not wake this one.
func (p *planner) lookAgain() { p.before(p.Now.Add(p.Tuning.RetryMin)) }

func (p *planner) changeClaim(from, to desired.Claim) {
	p.edit(desired.ClaimChange{Old: from, New: to})
}

func (p *planner) edit(edit desired.Edit) {
	if p.Role != Leading {
		p.plan.Deferred = true
		return
	}
	p.plan.Edits = append(p.plan.Edits, edit)
}
