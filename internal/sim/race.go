package sim

import "time"

// An event is a change to an LSP that a PCE's command may cross on the wire.
type event uint8

const (
	appeared event = iota // so its name is in use
	gained                // the PCE got the delegation
	lost                  // the PCE lost it
	removed
	withdrawn // it left a group, or lost a binding
)

type crossing struct {
	plspID uint32
	event  event
}

// expectCrossing notes an event that p learns of after its state sync began.
func (r *Router) expectCrossing(p *peer, l *lsp, e event) {
	if p.reporting && p.speaks(l) {
		p.crossings[crossing{r.plspID(p, l), e}] = time.Time{}
	}
}

// crossed reports whether an event excuses a command. A router cannot see when a
// PCE reads a report, and a stopped process reads it arbitrarily late. So the
// clock starts with the first stale command, which shows that the PCE is running.
func (r *Router) crossed(p *peer, plspID uint32, e event) bool {
	key := crossing{plspID, e}
	first, ok := p.crossings[key]
	if ok && first.IsZero() {
		p.crossings[key] = time.Now()
		return true
	}
	return ok && time.Since(first) < r.options.RaceWindow
}

// expectCrossings notes what p's order did to l. A lone PCE knows what it has
// ordered, but one of several may be passing on the orders of others.
func (r *Router) expectCrossings(p *peer, l *lsp, o order, verdict Verdict) {
	e, ok := map[Op]event{Create: appeared, Remove: removed, Update: withdrawn, Return: lost}[o.op]
	if !ok || e == withdrawn && !o.withdraws() {
		return
	}
	for other := range r.peers {
		if other != p || len(r.pces) > 1 || verdict.Silent || verdict.Delay > 0 {
			r.expectCrossing(other, l, e)
		}
	}
}
