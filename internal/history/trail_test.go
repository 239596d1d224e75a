package history

import (
	"net/netip"
	"testing"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

// A bench is a router with two sessions, of which the first holds its LSP at the start.
type bench struct {
	t             *testing.T
	now           time.Time
	first, second *lspdb.Table
	mark          Mark
}

func newBench(t *testing.T) *bench {
	b := &bench{t: t, now: time.Unix(1e9, 0), first: lspdb.NewTable(0), second: lspdb.NewTable(0)}
	b.first.EndSync(b.now)
	b.second.EndSync(b.now)
	b.report(b.first, 100, true)
	b.report(b.second, 100, false)
	b.expect("")
	return b
}

func (b *bench) tick() time.Time {
	b.now = b.now.Add(time.Millisecond)
	return b.now
}

func (b *bench) report(session *lspdb.Table, label uint32, delegated bool) {
	b.t.Helper()
	if _, refusal := session.Report(&pcep.Report{LSP: pcep.LSP{ID: 1, Name: "x", Delegate: delegated}, ERO: pcep.LabelRoute(label)}, nil, b.tick()); refusal != 0 {
		b.t.Fatal(refusal)
	}
}

func (b *bench) order(label uint32, why string) {
	b.t.Helper()
	change := lspdb.Change{Op: lspdb.Update, Name: "x", Route: route.Labels(label)}
	order := lspdb.Attempt{Change: change, Cause: regentv1.Event_CAUSE_FAILURE, Why: why, Patience: time.Second}
	if _, err := b.first.Begin(order, lspdb.SerialOf(b.first.View("x").LSP), 1, b.tick()); err != nil {
		b.t.Fatal(err)
	}
}

// expect looks at the LSP, and checks the reason of the event; "" is for no event.
func (b *bench) expect(want string) {
	b.t.Helper()
	router := &reconcile.Router{Sessions: []*reconcile.Session{{ID: 1, LSPs: b.first}, {ID: 2, LSPs: b.second}}}
	world := &reconcile.World{Now: b.tick(), State: desired.NewState(), Router: func(netip.Addr) *reconcile.Router { return router }}
	var got string
	for _, e := range b.mark.Delegated(world, LSP{Name: "x"}) {
		got += e.Reason
	}
	if got != want {
		b.t.Errorf("got %q, want %q", got, want)
	}
}

const unasked = "the router reported it unasked"

func TestLateReportInAnotherSessionIsNoChange(t *testing.T) {
	b := newBench(t)
	b.order(200, "a repair")
	b.report(b.first, 200, false)
	b.expect("a repair")
	b.report(b.second, 100, false)
	b.expect("")
	b.report(b.second, 200, false)
	b.expect("")

	b.report(b.second, 300, false)
	b.report(b.first, 300, false)
	b.expect(unasked)
}

func TestOldOrderExplainsNothing(t *testing.T) {
	b := newBench(t)
	b.order(200, "a repair")
	b.report(b.first, 200, true)
	b.expect("a repair")
	b.now = b.now.Add(time.Hour)
	for _, label := range []uint32{300, 200} {
		b.report(b.first, label, true)
		b.expect(unasked)
	}
}

func TestReplicaThatMissedAnOrderDoesNotBlameTheRouter(t *testing.T) {
	b := newBench(t)
	b.order(200, "the first")
	b.report(b.first, 200, true)
	b.order(300, "the second")
	b.expect("this replica did not see what led to it")
	b.report(b.first, 300, true)
	b.expect("the second")
}
