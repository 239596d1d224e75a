package pce

import (
	"cmp"
	"errors"

	"github.com/regent-pce/regent/internal/cluster"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/text"
)

// send hands a decided message to its session, if the decision still stands and the
// lease, the router's window and its rate allow. The caller holds mu.
func (l *loop) send(world *reconcile.World, w work, send reconcile.Send) {
	router, attempt := send.Router, send.Attempt
	if send.Postponed {
		return
	}
	if !l.stands(world, send) {
		l.decideAgain(w, send)
		return
	}
	attempt.Cause, attempt.Why = send.Cause, send.Why
	order := cluster.Order{Attempt: attempt, Seen: lspdb.SerialOf(send.LSP), Term: world.Term}
	if world.Role == reconcile.Leading {
		var permitted bool
		if order.NotAfter, permitted = l.Cluster.Permit(world.Term); !permitted {
			l.deferred[w] = struct{}{}
			return
		}
	}
	if attempt.Op.IsAsk() && !l.pacers.admit(w, pacerKey{router: router.ID}, send.Urgent, cmp.Or(float64(router.ControlRate), l.Tuning.Control.Rate)) {
		return
	}
	if send.Optional && !l.pacers.admit(w, pacerKey{}, false, l.Tuning.MoveRate) {
		return
	}

	s := l.byID[send.Via.ID]
	order.Message = router.Profile.Message(dialect.Order{Change: attempt.Change, Terms: send.Terms, LSP: send.LSP, Path: send.Path, Totals: send.Totals}, 1)
	switch err := s.carrier.Send(order, router.Profile.Window); {
	case errors.Is(err, lspdb.ErrOutdated):
		l.decideAgain(w, send)
	case errors.Is(err, lspdb.ErrBusy):
		l.windows.wait(w, s)
	case err != nil:
		s.complain("cannot send to the router", "lsp", text.Printable(attempt.Name), "error", err)
	case attempt.Op.IsAsk():
		l.queue.add(w, spare) // to learn when to look for the answer
	}
}

// decideAgain is for a send that news has overtaken. A drain's next turn may be long in coming, so it keeps this one.
func (l *loop) decideAgain(w work, send reconcile.Send) {
	if send.Pace != (reconcile.Pace{}) {
		l.pacers.refund(w, pacerOf(send.Pace))
	}
	l.queue.add(w, prompt)
}

// stands reports whether nothing that a send rests on has changed since it was decided.
func (l *loop) stands(world *reconcile.World, send reconcile.Send) bool {
	id, name, then, now := send.Router.ID, send.Attempt.Name, world.State, l.state
	claimThen, _ := then.Claim(id, name)
	claimNow, _ := now.Claim(id, name)
	return l.routers[id] == send.Router && roleOf(l.standing) == world.Role && l.termLocked() == world.Term &&
		now.Pause() == then.Pause() && claimThen == claimNow && now.Mandate(id, name) == then.Mandate(id, name) && sameDrains(then, now)
}
