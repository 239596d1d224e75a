package prediction_test

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/internal/testenv"
)

func (l *lab) awaitSessions(n int) {
	l.t.Helper()
	l.AwaitStatus(func(s *regentv1.ControllerStatus) bool {
		return int(s.GetSessions()) == n && int(s.GetSyncedSessions()) == n
	})
}

// awaitHeard waits until the controller knows which LSPs are up, and has had an answer about each that a router delegated.
func (l *lab) awaitHeard() {
	l.t.Helper()
	testenv.Eventually(l.t, func() error {
		list, err := l.ListLsps(l.t.Context(), &regentv1.ListLspsRequest{PageSize: 1000})
		if i := slices.IndexFunc(list.GetLsps(), func(shown *regentv1.Lsp) bool {
			lsp, _ := l.network.Router(shown.GetHeadend()).LSP(shown.GetSymbolicName())
			return lsp.Up == (shown.GetState() == regentv1.Lsp_STATE_DOWN) || strings.HasPrefix(shown.GetReason(), "waiting for the router")
		}); i >= 0 {
			return fmt.Errorf("the controller has %v", list.GetLsps()[i])
		}
		return err
	})
}

// awaitNonePending overlooks the intents whose router is away.
func (l *lab) awaitNonePending() {
	l.t.Helper()
	testenv.Eventually(l.t, func() error {
		list, err := l.ListIntents(l.t.Context(), &regentv1.ListIntentsRequest{Filter: `status.state = PENDING AND status.reason != "*no PCEP session"`})
		if len(list.GetIntents()) > 0 {
			return fmt.Errorf("still pending: %v", list.GetIntents()[0])
		}
		return err
	})
}

// awaitTurn has the controller's loop go round, by changing an intent that can have no path.
func (l *lab) awaitTurn() {
	l.t.Helper()
	l.turns++
	nodes := l.topology.GetNodes()
	spec := &regentv1.PathSpec{
		Headend: nodes[0].GetName(), Endpoint: nodes[1].GetName(), Color: 1000 + l.turns,
		Bounds: &regentv1.PathMetrics{Delay: durationpb.New(time.Microsecond)},
	}
	l.put([]*regentv1.Intent{{Name: "intents/turn", Spec: spec}})
	l.awaitNonePending()
}

// awaitCaughtUp waits until the controller has done all that is due now, and routers have answered.
func (l *lab) awaitCaughtUp() {
	l.t.Helper()
	l.awaitTurn() // which queues what timers have made due
	testenv.Eventually(l.t, func() error {
		if queued := testbed.Series(testbed.Scrape(l.t, l.HTTPAddr()))["regent_reconcile_queue_length"]; queued != "0" {
			return fmt.Errorf("the queue holds %q", queued)
		}
		return nil
	})
	l.awaitTurn() // which comes after the last of that
	l.awaitHeard()
}

// awaitRepaired returns a moment by which routers had taken all that did not wait for a timer.
func (l *lab) awaitRepaired() (at time.Time) {
	l.t.Helper()
	l.awaitNoCommandDuring(func() {
		l.awaitNonePending()
		at = time.Now()
		l.awaitCaughtUp()
	})
	return at
}

// awaitQuiet waits until the controller has sought better paths, and the hold-down of any has ended, without a move.
// Each timer is counted from when the controller is known to have set it, so a slow machine cannot cut one short.
func (l *lab) awaitQuiet() {
	l.t.Helper()
	l.awaitRepaired()
	l.awaitNoCommandDuring(func() {
		for _, timer := range []time.Duration{reviewAfter, holdDown} {
			time.Sleep(timer)
			l.awaitCaughtUp()
		}
	})
}

// awaitNoCommandDuring repeats a step until routers are sent nothing during it.
func (l *lab) awaitNoCommandDuring(step func()) {
	l.t.Helper()
	const most = 30
	for range most {
		commands := l.network.CommandCount()
		if step(); l.network.CommandCount() == commands {
			return
		}
	}
	l.t.Fatal("routers are still being sent changes")
}
