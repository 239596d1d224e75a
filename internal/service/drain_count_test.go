package service_test

import (
	"testing"
	"time"

	"github.com/regent-pce/regent/internal/pce"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/service"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/pkg/pcep"
)

func TestARestartedReplicaGivesRoutersTimeToReconnect(t *testing.T) {
	t.Parallel()
	l := start(t, setup{noRouters: true, tune: func(t *reconcile.Tuning) { t.Reconnect = time.Hour }})
	l.drain("link: b:d")
	l.awaitDrain("drained")
	l.Restart()
	l.awaitDrain("draining")

	// A drain that is newer than the replica knows no more of them.
	l.undrain()
	l.drain("link: b:d")
	l.awaitDrain("draining")
}

func TestDrainCountsAPathThatARouterHasYetToReport(t *testing.T) {
	t.Parallel()
	l, p := scripted(t, standardOpen())
	l.Apply(intent("x", "a", "d", 1))
	report := created(receive[*pcep.PCInitiate](p).Initiations[0], 100)
	l.drain("link: b:d")
	l.awaitDrain("draining", "x moving")
	p.report(report)
	receive[*pcep.PCUpd](p)
}

func TestDrainCountsAPathThatIsOnItsWayBack(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("x", 1)
	l.drain("link: b:d")
	l.awaitDrain("drained")
	heard, answer := make(chan struct{}, 1), make(chan struct{})
	l.network.SetHook(func(sim.Command) sim.Verdict {
		select {
		case heard <- struct{}{}:
		default:
		}
		select {
		case <-answer:
		case <-t.Context().Done():
		}
		return sim.Verdict{}
	})
	l.undrain()
	<-heard
	l.drain("link: b:d")
	l.awaitDrain("draining", "x moving")
	close(answer)
	l.awaitDrain("drained")
	equal(t, "the LSPs on the link", l.crossing("b", "d"), 0)
}

func TestDrainIsNotDoneWhileARouterIsOverItsLimit(t *testing.T) {
	t.Parallel()
	l := start(t, setup{replica: service.Config{PCEPLimits: pce.Limits{LSPs: 1}}, noRouters: true})
	p := l.open(addrA.String(), standardOpen())
	p.send(&pcep.PCRpt{Reports: []pcep.Report{undelegated(1), undelegated(2)}})
	p.endSync()
	p.expectNotification(pcep.NotifyResourceLimit)
	l.awaitSynced(1)
	l.drain("link: b:c")
	l.awaitDrain("draining")
}

func TestAnLSPOnSeveralDrainsMovesAtTheSlowest(t *testing.T) {
	t.Parallel()
	for slow, fast := range map[string]string{"link: a:b": "link: b:d", "node: b": "link: a:b"} {
		l := start(t, setup{})
		l.installMany(3)
		l.Apply("kind: Drain\nname: work\n"+slow+"\n"+oneMove, "kind: Drain\nname: other\n"+fast+"\nmovesPerSecond: 1000")
		l.awaitDrain("draining", waiting(2)...)
		awaitMetrics(t, l.Replica, "drains 2")
		l.install("after", 9)
		equal(t, "the LSPs on the link", l.crossing("a", "b"), 2)

		l.undrain()
		for _, name := range []string{"x0", "x1", "x2"} {
			l.awaitRoute(name, "a", "c", "d")
		}
	}
}

func TestDrainIsBlockedByAnLSPThatCannotBeFollowed(t *testing.T) {
	t.Parallel()
	l, p := scripted(t, standardOpen())
	const unknownLabel = 900_000
	lost, down := configured(1, "lost", []uint32{viaC[0], unknownLabel}), configured(2, "down", []uint32{unknownLabel})
	lost.LSP.Delegate, down.LSP.Delegate, down.LSP.Operational = false, false, pcep.StateDown
	p.report(down)
	p.report(lost)
	l.drain("link: b:d")
	l.awaitDrain("blocked", "lost untraced")

	lost.ERO = pcep.LabelRoute(viaC...)
	p.report(lost)
	l.awaitDrain("drained")
}

func TestDrainCountsTheOwnLSPsOfARouterThatLeftBeforeIt(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "there", Endpoint: "d", Color: 1, Labels: viaB}))
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "clear", Endpoint: "d", Color: 2, Labels: viaC}))
	l.awaitLSP("clear", "")
	l.a().Disconnect()
	l.awaitSynced(0)
	l.drain("link: b:d")
	l.awaitDrain("blocked", "there router-away")

	l.must(l.a().RemoveLSP("there"))
	l.a().Reconnect()
	l.awaitDrain("drained")
	l.a().Disconnect()
	l.awaitSynced(0)
	l.awaitDrain("drained")
}
