package sim_test

import (
	"fmt"
	"net"
	"testing"
	"time"

	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/internal/testenv"
	"github.com/regent-pce/regent/pkg/pcep"
)

// three returns the synced PCEs of one router, by precedence.
func three(t *testing.T, options sim.Options, lsps ...sim.LSPConfig) (a, b, c *pce) {
	t.Helper()
	a = newPCE(t, options, lsps...)
	b, c = new(*a), new(*a)
	for _, p := range []*pce{a, b, c} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		must(t, err)
		t.Cleanup(func() { listener.Close() })
		p.listener = listener
	}
	must(t, a.Connect(a.address(), b.address(), c.address()))
	for _, p := range []*pce{a, b, c} {
		p.accept()
		for name, r := range p.sync() {
			equal(t, r.LSP.Delegate, p == a && name == "delegated")
		}
	}
	return a, b, c
}

func (p *pce) address() string { return p.listener.Addr().String() }

// hears expects a report of the named LSP, and returns its PLSP-ID.
func (p *pce) hears(name string, delegated bool) uint32 {
	p.t.Helper()
	l := p.report().LSP
	if l.Name != name || l.Delegate != delegated {
		p.t.Fatalf("got %q with D=%t, want %q with D=%t", l.Name, l.Delegate, name, delegated)
	}
	return l.ID
}

func (p *pce) hearsError(code pcep.ErrorCode) {
	p.t.Helper()
	equal(p.t, expect[*pcep.PCErr](p).Codes(), []pcep.ErrorCode{code})
}

func (p *pce) last() sim.Command { return p.CommandsSince(p.CommandCount() - 1)[0] }

func (p *pce) adopt(id uint32) { p.initiate(pcep.Initiation{SRP: p.srp(), LSP: pcep.LSP{ID: id}}) }

func (p *pce) askFor(id uint32, labels ...uint32) {
	u := p.change(id, labels...)
	u.SRP.ControlRequest, u.LSP.Delegate, u.AllLSPs = true, false, id == 0
	p.update(u)
}

func (p *pce) notify(code pcep.NotificationCode) {
	p.send(&pcep.PCNtf{Groups: []pcep.NotificationGroup{{Notifications: []pcep.Notification{{Code: code}}}}})
}

func (p *pce) await(done func() bool) {
	p.t.Helper()
	testenv.Eventually(p.t, func() error {
		if !done() {
			return fmt.Errorf("the PCEs are %+v", p.router.PCEs())
		}
		return nil
	})
}

func TestFailover(t *testing.T) {
	a, b, c := three(t, sim.Options{RedelegationTimeout: time.Nanosecond}, delegated)
	atA := a.create("voice", 16004)
	r, atC := b.report(), c.hears("voice", false)
	equal(t, []any{r.SRP.ID, r.LSP.Delegate, r.LSP.ID != atA}, []any{uint32(0), false, true})
	c.adopt(atC)
	c.hearsError(pcep.CodeNotDelegated)

	must(t, a.router.Cut(a.address()))
	b.hears("delegated", true)
	c.hears("delegated", false)
	equal(t, a.lsp("voice").Holder, "")
	c.adopt(atC)
	c.hears("voice", true)
	equal(t, []any{a.last().PCE, a.last().Changed, a.lsp("voice").Holder}, []any{c.address(), true, c.address()})

	must(t, a.router.Restore(a.address()))
	a.accept()
	equal(t, a.sync()["delegated"].LSP.Delegate, false)
	equal(t, a.router.PCEs()[0], sim.PCEStatus{Address: a.address(), Status: sim.Status{Connected: true, Synced: true, Sessions: 2}})
	equal(t, a.Violations(), nil)
}

func TestALostPCEKeepsItsLSPsUntilTheTimeout(t *testing.T) {
	a, b, _ := three(t, sim.Options{RedelegationTimeout: time.Hour}, delegated)
	a.create("voice", 16004)
	must(t, a.router.Cut(a.address()))
	b.adopt(b.hears("voice", false))
	b.hearsError(pcep.CodeNotDelegated)
	equal(t, []any{a.lsp("voice").Holder, a.lsp("voice").Delegated}, []any{a.address(), false})
	must(t, a.router.Restore(a.address()))
	a.accept()
	reports := a.sync()
	equal(t, []bool{reports["voice"].LSP.Delegate, reports["delegated"].LSP.Delegate}, []bool{true, true})
}

func TestTheFateOfOrphans(t *testing.T) {
	for name, c := range map[string]struct {
		options sim.Options
		removed bool
	}{
		"redelegated":    {sim.Options{RedelegateOrphans: true, RedelegationTimeout: time.Nanosecond}, false},
		"equal timeouts": {sim.Options{RedelegateOrphans: true, StateTimeout: time.Millisecond}, false},
		"timed out":      {sim.Options{StateTimeout: time.Millisecond}, true},
		"dropped":        {sim.Options{DropInitiated: true}, true},
	} {
		t.Run(name, func(t *testing.T) {
			a, b, _ := three(t, c.options)
			a.create("voice", 16004)
			b.report()
			a.conn.Close()
			l := b.report().LSP
			equal(t, []bool{l.Remove, l.Delegate}, []bool{c.removed, !c.removed})
		})
	}
}

func TestPreemptionAndReturn(t *testing.T) {
	a, b, _ := three(t, sim.Options{Preempt: true, RedelegationTimeout: time.Nanosecond}, delegated)
	must(t, a.router.Cut(a.address()))
	b.hears("delegated", true)
	must(t, a.router.Restore(a.address()))
	a.accept()
	l := a.sync()["delegated"].LSP
	equal(t, l.Delegate, true)
	b.hears("delegated", false)
	a.giveBack(l.ID)
	b.hears("delegated", true)
}

func TestOverload(t *testing.T) {
	a, b, _ := three(t, sim.Options{})
	a.notify(pcep.NotifyOverloaded)
	a.await(func() bool { return a.router.PCEs()[0].Overloaded })
	must(t, a.router.AddLSP(requested))
	b.hears("requested", false)
	b.reply(expect[*pcep.PCReq](b).Requests[0].RP, 16004)
	b.hears("requested", true)

	a.notify(pcep.NotifyOverloadCleared)
	a.await(func() bool { return !a.router.PCEs()[0].Overloaded })
	must(t, a.router.AddLSP(delegated))
	equal(t, []string{a.lsp("delegated").Holder, a.lsp("requested").Holder}, []string{a.address(), b.address()})
	equal(t, a.router.PCEs()[0].Overloads, 1)
}

func TestAnOverloadEndsWithItsDuration(t *testing.T) {
	p := synced(t, sim.Options{})
	p.send(&pcep.PCNtf{Groups: []pcep.NotificationGroup{{Notifications: []pcep.Notification{{Code: pcep.NotifyOverloaded, OverloadSeconds: 1}}}}})
	p.await(func() bool { return p.router.PCEs()[0].Overloads == 1 && !p.router.PCEs()[0].Overloaded })
}

func TestAnnouncedTimers(t *testing.T) {
	p := newPCE(t, sim.Options{Keepalive: 2, DeadTimer: 5})
	p.listen("127.0.0.1")
	open := p.accept()
	equal(t, []uint8{open.Keepalive, open.DeadTimer}, []uint8{2, 5})
}

func TestAnUnansweredRequestGoesToTheNextPCE(t *testing.T) {
	a, b, _ := three(t, sim.Options{}, requested)
	expect[*pcep.PCReq](a)
	a.conn.Close()
	equal(t, expect[*pcep.PCReq](b).Requests[0].LSP.Name, "requested")
}

func TestGrant(t *testing.T) {
	a, b, _ := three(t, sim.Options{}, delegated, static)
	b.askFor(0)
	b.hears("delegated", true)
	b.hears("static", true)
	id := a.hears("delegated", false)
	a.hears("static", false)

	a.askFor(id, 16003, 16004)
	r := a.report()
	equal(t, []any{r.SRP.ID, r.LSP.Delegate, r.ERO, a.last().OtherPath}, []any{a.srpID, true, pcep.LabelRoute(16004), true})
	must(t, a.router.Revoke("delegated"))
	a.hears("delegated", false)
	a.askFor(id, 16004)
	a.hears("delegated", false)
	equal(t, []bool{a.last().OtherPath, a.last().Changed}, []bool{false, false})
	equal(t, a.Violations(), nil)
}

func TestOtherControlPolicies(t *testing.T) {
	const delegatedID, staticID = 1, 2
	p := synced(t, sim.Options{ControlPolicy: sim.Ignore}, delegated, static)
	p.askFor(staticID)
	p.await(func() bool { return p.CommandCount() == 1 })
	p.router.SetControlPolicy(sim.Deny)
	p.askFor(staticID)
	r := p.report()
	equal(t, []any{r.SRP.ID, r.LSP.Delegate}, []any{uint32(2), false})

	p.router.SetControlPolicy(sim.Legacy)
	p.askFor(staticID)
	p.hearsError(pcep.CodeNotDelegated)
	p.askFor(0)
	p.hearsError(pcep.CodeUnknownPLSPID)
	equal(t, p.Violations(), nil)
	p.askFor(delegatedID)
	p.hears("delegated", false)
	equal(t, len(p.Violations()), 1)
}

func TestControlRate(t *testing.T) {
	p := synced(t, sim.Options{ControlPolicy: sim.Deny, ControlRate: 2}, static)
	var burst pcep.PCUpd // one message, so that all arrive at the same time
	for range 3 {
		u := p.change(1)
		u.SRP.ControlRequest, u.LSP.Delegate = true, false
		burst.Updates = append(burst.Updates, u)
	}
	p.send(&burst)
	p.await(func() bool { return p.CommandCount() == 3 })
	for i, c := range p.Commands() {
		equal(t, []bool{c.Throttled, c.Verdict.Ignore}, []bool{i == 2, i == 2})
	}
}

func TestForbiddenControlRequests(t *testing.T) {
	for want, spoil := range map[string]func(*pcep.Update){
		"exclude each other": func(u *pcep.Update) { u.LSP.Delegate, u.LSP.ID = true, 1 },
		"holds the LSP":      func(u *pcep.Update) { u.LSP.ID = 1 },
		"setup type":         func(u *pcep.Update) { u.SRP.SetupType = pcep.SetupRSVPTE },
		"no PLSP-ID 9":       func(u *pcep.Update) { u.LSP.ID = 9 },
	} {
		p := synced(t, sim.Options{}, delegated, static)
		u := p.change(2, 16004)
		u.SRP.ControlRequest, u.LSP.Delegate = true, false
		spoil(&u)
		p.update(u)
		p.await(func() bool { return len(p.Violations()) == 1 })
		wantError(t, fmt.Errorf("%v", p.Violations()), want)
	}
}

func TestRacesAreNotViolations(t *testing.T) {
	a, b, c := three(t, sim.Options{RaceWindow: time.Nanosecond})
	atA := a.create("voice", 16004)
	atB, atC := b.hears("voice", false), c.hears("voice", false)
	b.initiate(b.creation("voice", 16004))
	b.hearsError(pcep.CodeNameInUse)
	for range 2 {
		b.askFor(atB, 16004)
		b.hears("voice", true)
	}
	a.hears("voice", false)
	c.hears("voice", false)
	a.update(a.change(atA, 16004))
	a.hearsError(pcep.CodeNotDelegated)
	equal(t, a.Violations(), nil)

	a.update(a.change(atA, 16004)) // it insists
	a.hearsError(pcep.CodeNotDelegated)
	c.update(c.change(atC, 16004)) // it never held the LSP
	c.hearsError(pcep.CodeNotDelegated)
	equal(t, len(a.Violations()), 2)

	b.initiate(b.removal(atB))
	c.report()
	c.askFor(atC)
	c.hearsError(pcep.CodeUnknownPLSPID)
	equal(t, len(a.Violations()), 2)
	equal(t, a.Totals(), map[sim.Op]sim.Total{
		sim.Create: {Received: 2, Changed: 1, Raced: 1}, sim.Control: {Received: 3, Changed: 1, Raced: 2},
		sim.Update: {Received: 3, Raced: 1}, sim.Remove: {Received: 1, Changed: 1},
	})
}

// The PCE has just been told that it does not hold the orphan, and may act on that.
func TestARequestCanCrossTheCreateThatTakesAnOrphan(t *testing.T) {
	a, b, _ := three(t, sim.Options{RedelegationTimeout: time.Nanosecond}, delegated)
	a.create("voice", 16004)
	id := b.hears("voice", false)
	must(t, a.router.Cut(a.address()))
	b.hears("delegated", true)
	b.initiate(b.creation("voice", 16004))
	b.askFor(id, 16004)
	b.hears("voice", true)
	b.hears("voice", true)
	equal(t, []any{a.last().Raced, a.Violations()}, []any{true, []sim.Violation(nil)})
}

func TestAnUpdateCanCrossAReturn(t *testing.T) {
	for name, giveBack := range map[string]func(p *pce, id uint32){
		"that was relayed":  (*pce).giveBack,
		"that nobody meant": func(p *pce, id uint32) { p.askFor(id, 16004); p.hears("delegated", false) },
	} {
		t.Run(name, func(t *testing.T) {
			a, b, _ := three(t, sim.Options{ControlPolicy: sim.Legacy, RedelegationTimeout: time.Nanosecond}, delegated)
			must(t, a.router.Cut(a.address()))
			id := b.hears("delegated", true)
			giveBack(b, id)
			b.update(b.change(id, 16003, 16004))
			b.hearsError(pcep.CodeNotDelegated)
			equal(t, []any{a.last().Raced, a.Violations()}, []any{true, []sim.Violation(nil)})
		})
	}
}

func TestWithheldAndDelayedReports(t *testing.T) {
	a, b, _ := three(t, sim.Options{})
	verdicts := map[string]sim.Verdict{"withheld": {Silent: true}, "late": {Delay: 20 * time.Millisecond}}
	a.SetHook(func(c sim.Command) sim.Verdict { return verdicts[c.Name] })
	a.initiate(a.creation("withheld", 16004))
	a.initiate(a.creation("late", 16004))
	a.initiate(a.creation("next", 16004))
	b.hears("late", false)
	equal(t, time.Since(a.Commands()[1].Time) >= verdicts["late"].Delay, true)
	b.hears("next", false)
	b.initiate(b.creation("withheld", 16004))
	b.hearsError(pcep.CodeNameInUse)
	equal(t, a.Violations(), nil)
}

func TestAnUpdateThatChangesNothing(t *testing.T) {
	p := synced(t, sim.Options{})
	id := p.create("voice", 16004)
	for _, changed := range []bool{true, false} {
		p.update(p.change(id, 16003, 16004))
		p.report()
		equal(t, p.last().Changed, changed)
	}
}

func TestAPCEThatDoesNotReadHoldsUpNoOther(t *testing.T) {
	a, b, c := three(t, sim.Options{RedelegateOrphans: true, RedelegationTimeout: time.Nanosecond})
	must(t, c.conn.(*net.TCPConn).SetReadBuffer(4096))
	const lsps = 10_000
	name := func(i int) string { return fmt.Sprintf("%0250d", i) } // long enough to fill c's socket
	for i := range lsps {
		a.initiate(a.creation(name(i), 16004))
	}
	for i := range lsps {
		b.hears(name(i), false)
	}
	must(t, a.router.Cut(a.address()))
	for i := range lsps {
		b.hears(name(i), true)
	}
	equal(t, []any{a.router.PCEs()[1].Held, a.router.PCEs()[2].Connected}, []any{lsps, true})
}

func TestARoutersOwnList(t *testing.T) {
	a, b, c := three(t, sim.Options{}, delegated)
	must(t, a.router.Connect(c.address()))
	c.hears("delegated", true)
	must(t, a.Connect(b.address()))
	equal(t, a.router.PCEs(), []sim.PCEStatus{{Address: c.address(), Held: 1, Status: sim.Status{Connected: true, Synced: true, Sessions: 1}}})
}
