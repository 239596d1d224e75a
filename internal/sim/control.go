package sim

import (
	"slices"
	"time"

	"github.com/regent-pce/regent/pkg/pcep"
)

// A ControlPolicy is how a router answers a request for control (RFC 8741 §4).
type ControlPolicy uint8

const (
	// Grant hands over any LSP, even a static one or another PCE's, unless Revoke took it back.
	Grant ControlPolicy = iota
	// Deny answers with D=0.
	Deny
	// Ignore does not answer.
	Ignore
	// Legacy does not know the C flag. It answers 19/1, or 19/3 for PLSP-ID 0,
	// and takes a request for an LSP that the asker holds as its return.
	Legacy
)

// SetControlPolicy changes how the router answers requests for control from now on.
func (r *Router) SetControlPolicy(policy ControlPolicy) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.controlPolicy = policy
}

// noteControlFaults records misuses of the C flag, which have no PCErr (RFC 8741 §3, §4).
func (r *Router) noteControlFaults(p *peer, o order, c *Command) {
	var f *fault
	switch {
	case !o.SRP.ControlRequest || o.SRP.Remove:
	case !o.isUpdate():
		f = faultf(0, "the C flag is only for a PCUpd")
	case o.LSP.Delegate:
		f = faultf(0, "the flags C and D exclude each other")
	case p.holds(p.byID[o.LSP.ID]):
		f = faultf(0, "the PCE holds the LSP already").unless(r.crossed(p, o.LSP.ID, gained))
	}
	if f != nil {
		c.Raced = f.raced
		r.blame(p, f.in(c.describe()))
	}
}

// judgeControl applies the router's policy to a request for control.
func (r *Router) judgeControl(p *peer, o order, c *Command) Verdict {
	switch l := p.byID[o.LSP.ID]; {
	case r.controlPolicy == Legacy && l == nil:
		return Verdict{Refuse: pcep.CodeUnknownPLSPID}
	case r.controlPolicy == Legacy && !p.holds(l):
		return Verdict{Refuse: pcep.CodeNotDelegated}
	case r.controlPolicy == Legacy:
	case !p.controlBudget.take(r.options.ControlRate, c.Time):
		c.Throttled = true
		r.logf("%s asks for control more than %d times a second", p.address, r.options.ControlRate)
		return Verdict{Ignore: true}
	case r.controlPolicy == Ignore:
		return Verdict{Ignore: true}
	}
	return Verdict{}
}

// answerControl returns the LSPs to report in answer to a request for l, or for all if l is nil.
func (r *Router) answerControl(p *peer, l *lsp) (asked []*lsp, changed bool) {
	if r.controlPolicy == Legacy {
		r.takeBack(p, l)
		r.expectCrossing(p, l, lost) // the asker meant no return
		return []*lsp{l}, true
	}
	if asked = []*lsp{l}; l == nil {
		asked = slices.DeleteFunc(r.sorted(), func(l *lsp) bool { return !p.speaks(l) })
	}
	for _, l := range asked {
		if r.controlPolicy == Grant && !l.revoked && r.setHolder(l, p.pce) {
			l.granted, changed = true, true
		}
	}
	return asked, changed
}

// A budget is a token bucket that holds a second's worth. The zero value is full.
type budget struct {
	spent float64
	at    time.Time
}

func (b *budget) take(perSecond int, now time.Time) bool {
	if perSecond == 0 {
		return true
	}
	b.spent, b.at = max(0, b.spent-now.Sub(b.at).Seconds()*float64(perSecond)), now
	if b.spent+1 > float64(perSecond) {
		return false
	}
	b.spent++
	return true
}
