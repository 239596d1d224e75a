package history

import (
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
)

// A Mark is how one LSP stood when last looked at. Like reconciling, it compares states, so it
// may be looked at any number of times. There is one for every LSP, so it is small.
type Mark struct {
	lsp *lspdb.LSP // nil if it does not exist
	meaning
	version uint64 // of the topology that its route was last followed in
	// seen is set once the router has said whether the LSP exists.
	seen bool
	// unasked is set if the last change was not one that Regent sent.
	unasked bool
}

// A Trail has the marks of one intent's LSPs.
type Trail []claimed

type claimed struct {
	LSP
	Mark
}

// Intent looks at the LSPs that an intent has claims on, and returns what has changed.
func (t *Trail) Intent(w *reconcile.World, id string) (events []*Event) {
	var buffer [2]claimed
	next := buffer[:0]
	for claim := range w.State.ClaimsOf(id) {
		c := t.find(LSP{claim.Router, claim.Name})
		if router := w.Router(claim.Router); router.Away() == "" {
			lsp := router.View(claim.Name, w.Now).LSP
			if lsp != nil && !reconcile.Fits(claim, router, lsp) {
				lsp = nil
			}
			if e := c.look(w, router, claim.Name, lsp); e != nil {
				e.Intent, events = id, append(events, e)
			}
		}
		next = append(next, c)
	}
	*t = append((*t)[:0], next...)
	return events
}

func (t *Trail) find(lsp LSP) claimed {
	if i := slices.IndexFunc(*t, func(c claimed) bool { return c.LSP == lsp }); i >= 0 {
		return (*t)[i]
	}
	return claimed{LSP: lsp}
}

// Delegated looks at an LSP that a router configured, from when it is first delegated.
func (m *Mark) Delegated(w *reconcile.World, lsp LSP) []*Event {
	router := w.Router(lsp.Router)
	if router.Away() != "" {
		return nil
	}
	view := router.View(lsp.Name, w.Now)
	if !m.seen && !view.Delegated() {
		return nil
	}
	if view.LSP != nil {
		if _, own := reconcile.Owner(w.State, router, view.LSP); own {
			return nil
		}
	}
	if e := m.look(w, router, lsp.Name, view.LSP); e != nil {
		return []*Event{e}
	}
	return nil
}

func (m *Mark) route() []route.Hop {
	if m.lsp == nil {
		return nil
	}
	return m.lsp.Route
}

// look brings the mark up to date with an LSP, which is nil if the router does not have it.
func (m *Mark) look(w *reconcile.World, router *reconcile.Router, name string, lsp *lspdb.LSP) *Event {
	was, is := *m, Mark{lsp: lsp}
	var orders orders
	changed := (lsp == nil) != (was.lsp == nil) || !route.Same(is.route(), was.route()) || !lsp.Branches().Same(was.lsp.Branches())
	if changed {
		if orders = ordersFor(router, name, lsp, w.Now); orders.behind.Op == 0 && m.inDoubt(router, lsp, orders) {
			return nil
		}
		m.meaning, m.version = meaning{}, 0
	}
	var detoured bool
	if m.lsp, m.seen = lsp, true; m.version != w.Version {
		m.version, detoured = w.Version, m.follow(w.Engine, router.Node, m.route())
	}
	if changed {
		// An old order explains nothing once the router has gone its own way.
		if (!was.seen || was.unasked) && !isRecent(orders.behind, w.Now) {
			orders.behind = lspdb.Attempt{}
		}
		m.unasked = orders.behind.Op == 0
	}
	if asFound := m.unasked && !was.seen; (!changed && !detoured) || asFound {
		return nil
	}

	e := &Event{LSP: LSP{router.ID, name}, Headend: router.Node, Action: regentv1.Event_ACTION_MOVED, Old: was.of(was.route()), New: m.of(m.route())}
	if changed {
		e.explain(&was, lsp != nil, orders)
	} else {
		e.Cause, e.Reason = regentv1.Event_CAUSE_IGP, "the topology changed, and the same segments now lead another way"
	}
	return e
}

// inDoubt reports whether a change that no order explains had better wait for more news.
func (m *Mark) inDoubt(router *reconcile.Router, lsp *lspdb.LSP, orders orders) bool {
	switch {
	case orders.contradicted:
		return true
	case lsp == nil:
		// It may be among those that were left out, or be new in one session and not yet in the next.
		return router.PartlyKnown() || orders.creating
	}
	return m.lsp == nil && !lsp.Delegated // the order is on its way here, with its holder's session
}

// explain says what became of an LSP whose report has changed, and why.
func (e *Event) explain(was *Mark, exists bool, orders orders) {
	order := orders.behind
	switch {
	case !exists:
		e.Action = regentv1.Event_ACTION_REMOVED
	case was.lsp == nil && (was.seen || order.Op == lspdb.Create):
		e.Action = regentv1.Event_ACTION_CREATED
	}
	switch {
	case order.Op != 0:
		e.Cause, e.Reason = order.Cause, order.Why
	case orders.overtaken || was.lsp == nil:
		e.Reason = "this replica did not see what led to it"
	case exists:
		e.Cause, e.Reason = regentv1.Event_CAUSE_ROUTER, "the router reported it unasked"
	default:
		e.Cause, e.Reason = regentv1.Event_CAUSE_ROUTER, "the router no longer reports it"
	}
}
