package service_test

import (
	"fmt"
	"slices"
	"testing"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/internal/testenv"
	"github.com/regent-pce/regent/pkg/pcep"
)

const (
	gigabit  = 1e9
	onlyViaB = "bounds: {loss: 0.01%}"
	strong   = "bandwidth: 8Gbps\nsetupPriority: 1\n" + onlyViaB
)

func unreserved(gigabits int64) func(*regentv1.Link) {
	return func(link *regentv1.Link) { link.UnreservedBandwidthBps = slices.Repeat([]int64{gigabits * gigabit}, 8) }
}

// narrow is the diamond with 10 Gbps on each link, so that 20 can leave a.
func narrow(t *testing.T) *regentv1.Topology {
	topology := diamond(t)
	for _, link := range topology.GetLinks() {
		link.BandwidthBps = new(int64(10 * gigabit))
	}
	return topology
}

func bandwidth(gigabits float32) pcep.Attributes {
	return pcep.Attributes{Bandwidth: &pcep.Bandwidth{ObjectFlags: mandatory, BytesPerSecond: gigabits * gigabit / 8}}
}

// loads returns the gigabits that a's LSPs put on each link, by the router's own account.
func (l *lab) loads() map[string]float64 {
	loads := map[string]float64{}
	for _, lsp := range l.a().LSPs() {
		if b := lsp.Attributes.Bandwidth; b != nil {
			for link, share := range l.network.FollowRoute("a", lsp.Route).Shares {
				loads[link.From+link.To] += share * float64(b.BytesPerSecond) * 8 / gigabit
			}
		}
	}
	return loads
}

// forbidOverbooking checks the loads before each command, and when the test ends.
func (l *lab) forbidOverbooking() {
	check := func() {
		for link, load := range l.loads() {
			if load > 10.001 {
				l.t.Errorf("link %s carries %v Gbps", link, load)
			}
		}
	}
	l.network.SetHook(func(sim.Command) sim.Verdict {
		check()
		return sim.Verdict{}
	})
	l.t.Cleanup(check)
}

func (l *lab) awaitCount(state string, want int) {
	l.t.Helper()
	testenv.Eventually(l.t, func() error {
		list, err := l.ListIntents(l.t.Context(), &regentv1.ListIntentsRequest{Filter: "status.state = " + state})
		if err == nil && len(list.GetIntents()) != want {
			return fmt.Errorf("%d intents are %s, want %d", len(list.GetIntents()), state, want)
		}
		return err
	})
}

func TestIntentsNeverOverbookAndFreedBandwidthWakesThem(t *testing.T) {
	t.Parallel()
	l := start(t, setup{topology: narrow(t)})
	l.forbidOverbooking()
	var documents []string
	for i := range 30 {
		documents = append(documents, intent(fmt.Sprint("x", i), "a", "d", i+1, "bandwidth: 1Gbps"))
	}
	l.Apply(documents...)
	l.awaitCount("INSTALLED", 20)
	l.awaitCount("NO_PATH", 10)
	preview, err := l.ComputePath(t.Context(), &regentv1.ComputePathRequest{Spec: &regentv1.PathSpec{Headend: "a", Endpoint: "d", BandwidthBps: 1}})
	l.must(err)
	equal(t, "the preview", preview.GetOutcome(), regentv1.ComputePathResponse_OUTCOME_NO_PATH)

	before := l.network.CommandCount()
	l.restart()
	l.awaitCount("INSTALLED", 20)
	l.awaitCount("NO_PATH", 10)
	equal(t, "the commands after a restart", len(l.network.CommandsSince(before)), 0)

	for _, lsp := range l.a().LSPs()[:3] {
		l.Delete(lsp.Name)
	}
	l.awaitCount("NO_PATH", 7)
	l.awaitCount("INSTALLED", 20)
}

func TestReportedLSPsCountAndMakeOthersMove(t *testing.T) {
	t.Parallel()
	l := start(t, setup{topology: narrow(t)})
	l.install("x", 1, "bandwidth: 4Gbps")
	l.install("y", 2, "bandwidth: 4Gbps")
	l.expect("a create x", "a create y")
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "static", Endpoint: "d", Color: 9, Labels: viaB, Attributes: bandwidth(5)}))
	l.awaitRoute("x", "a", "c", "d")
	l.expect("a update x") // one is enough
	l.Apply(intent("z", "a", "d", 3, "bandwidth: 7Gbps"))
	l.AwaitIntent("z", noPath, "6Gbps")
	l.must(l.a().RemoveLSP("static"))
	l.Delete("y")
	l.awaitRoute("z", "a", "b", "d")
}

func TestBookingIsByShareAndNeverAgainstItself(t *testing.T) {
	t.Parallel()
	topology := narrow(t)
	for _, link := range topology.GetLinks() {
		link.Igp = new(uint32(10))
	}
	l := start(t, setup{topology: topology})
	l.forbidOverbooking()
	l.install("x", 1, "bandwidth: 10Gbps") // half goes each way
	l.install("y", 2, "bandwidth: 5Gbps")
	l.Apply(intent("z", "a", "d", 3, "bandwidth: 3Gbps")) // it would fit if it were sure to be split
	l.AwaitIntent("z", noPath, "2.5Gbps")
	l.setDelay("b", "c", 7e6)
	l.AwaitInstalled("x")
	l.expect("a create x", "a create y")
}

func TestChangeOfBandwidth(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		options sim.Options
		updates []string
	}{
		"the router is told": {sim.Options{}, []string{"a update x"}},
		"it may be FRR":      {likeFRR, nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := start(t, setup{topology: narrow(t), routers: sim.Config{Options: c.options}})
			l.install("x", 1, "bandwidth: 4Gbps")
			l.install("y", 2, "bandwidth: 4Gbps")
			l.expect("a create x", "a create y")
			l.install("x", 1, "bandwidth: 6Gbps")
			l.expect(c.updates...)

			l.Apply(intent("x", "a", "d", 1, "bandwidth: 11Gbps"))
			l.AwaitIntent("x", degraded, "11Gbps")
			l.install("z", 3, "bandwidth: 1Gbps")
			l.awaitRoute("z", "a", "c", "d")
			l.expect("a create z")
		})
	}
}

func TestPreemption(t *testing.T) {
	t.Parallel()
	t.Run("moves as few as it must", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.forbidOverbooking()
		l.install("small", 1, "bandwidth: 2Gbps")
		l.install("large", 2, "bandwidth: 7Gbps")
		l.install("strong", 3, strong)
		l.awaitRoute("large", "a", "c", "d")
		l.expectChanges("create small", "create large", "update large", "create strong")
	})
	t.Run("moves a delegated LSP", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.must(l.a().AddLSP(sim.LSPConfig{Name: "theirs", Endpoint: "d", Color: 9, Labels: viaB, Attributes: bandwidth(5), Delegate: true}))
		l.awaitLSP("theirs", "")
		l.install("strong", 3, strong)
		l.expectChanges("update theirs", "create strong")
	})
	t.Run("spares what cannot move", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.install("weak", 1, "bandwidth: 5Gbps", onlyViaB)
		l.Apply(intent("strong", "a", "d", 3, strong))
		l.AwaitIntent("strong", noPath, "")
		l.expect("a create weak")
		l.Apply(intent("weak", "a", "d", 1, "bandwidth: 5Gbps", onlyViaB, "allowTeardown: true"))
		l.AwaitInstalled("strong")
	})
	t.Run("spares what could only take the place that it has yet to leave", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.install("strong", 3, "bandwidth: 8Gbps", "setupPriority: 1")
		l.install("weak", 1, "bandwidth: 5Gbps")
		l.Apply(intent("strong", "a", "d", 3, "bandwidth: 8Gbps", "setupPriority: 1", "exclude: [b]"))
		l.AwaitIntent("strong", degraded, "")
		l.AwaitInstalled("weak")
	})
	t.Run("spares what holds as firmly", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.install("firm", 1, "bandwidth: 5Gbps", "holdPriority: 1", "allowTeardown: true")
		l.Apply(intent("strong", "a", "d", 3, strong))
		l.AwaitIntent("strong", noPath, "")
		l.expect("a create firm")
	})
	t.Run("tears down what allows it", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.forbidOverbooking()
		l.install("weak", 1, "bandwidth: 5Gbps", onlyViaB, "allowTeardown: true")
		l.install("strong", 3, strong)
		l.AwaitIntent("weak", noPath, "")
		l.Delete("strong")
		l.AwaitInstalled("weak")
		l.expectChanges("create weak", "remove weak", "create strong", "remove strong", "create weak")
	})
	t.Run("serves a path request", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.install("weak", 1, "bandwidth: 5Gbps")
		attributes := bandwidth(8)
		attributes.LSPA = &pcep.LSPA{SetupPriority: 1, HoldingPriority: 1}
		l.must(l.a().AddLSP(sim.LSPConfig{
			Name: "asked", Endpoint: "d", Color: 9, Request: true, Attributes: attributes, Bounds: map[pcep.MetricType]float32{pcep.MetricLoss: 0.01},
		}))
		l.awaitRoute("asked", "a", "b", "d")
		l.expectChanges("create weak", "update weak")
	})
}

func TestRequestsAtEveryReplicaShareOneLedger(t *testing.T) {
	t.Parallel()
	c := startTrio(t, sim.Options{})
	c.applyTopology(narrow(t))
	var routers []*pcc
	for _, replica := range c.replicas {
		open := standardOpen()
		open.Stateful = nil
		routers = append(routers, (&lab{Replica: replica, t: t}).open(addrA.String(), open))
	}
	const each = 10
	for id := range uint32(each) {
		for _, p := range routers {
			r := request(id + 1)
			r.Attributes = bandwidth(1)
			p.ask(r)
		}
	}
	paths := 0
	for range each {
		for _, p := range routers {
			response := receive[*pcep.PCRep](p).Responses[0]
			if paths += len(response.Paths); response.NoPath != nil && response.Attributes.Bandwidth == nil {
				t.Errorf("the refusal %+v does not blame the bandwidth", response)
			}
		}
	}
	equal(t, "the number of paths", paths, 20)
}

func TestAnsweredRequestIsNotBookedTwice(t *testing.T) {
	t.Parallel()
	l := start(t, setup{topology: narrow(t)})
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "asked", Endpoint: "d", Color: 9, Request: true, Attributes: bandwidth(6)}))
	l.awaitRoute("asked", "a", "b", "d")
	l.awaitLSP("asked", "")
	l.install("x", 1, "bandwidth: 4Gbps")
	l.awaitRoute("x", "a", "b", "d")

	// Its own booking must not keep it from where it is.
	before, _ := l.a().LSP("asked")
	l.must(l.a().Reoptimize("asked"))
	testenv.Eventually(t, func() error {
		if lsp, _ := l.a().LSP("asked"); lsp.Answer == nil || lsp.Answer == before.Answer {
			return fmt.Errorf("the answer is still %v", lsp.Answer)
		}
		return nil
	})
	after, _ := l.a().LSP("asked")
	equalLabels(t, after.Answer.Labels, viaB)
	l.Delete("x")
	l.install("y", 2, "bandwidth: 4Gbps", onlyViaB)
}

func TestRSVPIsNotCountedAgainBesideTheIGP(t *testing.T) {
	t.Parallel()
	l := start(t, setup{topology: narrow(t)})
	l.install("x", 1, "setup: rsvp-te", "bandwidth: 6Gbps")
	l.changeLink("a", "b", unreserved(3)) // someone unknown has the other 1
	l.install("y", 2, "bandwidth: 3Gbps")
	l.awaitRoute("y", "a", "b", "d")
	l.install("z", 3, "bandwidth: 1Gbps")
	l.awaitRoute("z", "a", "c", "d")
	l.expect("a create x", "a create y", "a create z")
}

func TestRestartMovesNothingThatHoldsBandwidth(t *testing.T) {
	t.Parallel()
	t.Run("where the router reports none", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t), routers: sim.Config{Options: likeFRR}})
		l.install("y", 2, "bandwidth: 8Gbps")
		l.install("x", 1, "bandwidth: 8Gbps")
		l.expect("a create x", "a create y")
		l.restart()
		l.expect()
	})
	t.Run("where the IGP has subtracted it", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.install("x", 1, "setup: rsvp-te", "bandwidth: 6Gbps")
		l.changeLink("a", "b", unreserved(4))
		l.expect("a create x")
		l.a().Disconnect()
		l.Restart()
		l.AwaitStatus(func(s *regentv1.ControllerStatus) bool { return s.GetRole() == regentv1.Replica_ROLE_LEADER })
		l.AwaitIntent("x", pending, "no PCEP session")
		l.connect()
		l.a().Reconnect()
		l.AwaitInstalled("x")
		l.expect()
	})
}

func TestVictimsAreSparedForAnLSPThatCannotBeHad(t *testing.T) {
	t.Parallel()
	t.Run("the router refuses it", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t)})
		l.install("weak", 1, "bandwidth: 5Gbps", onlyViaB, "allowTeardown: true")
		l.misbehave("strong", sim.Verdict{Refuse: pcep.CodeUnacceptableInstantiation})
		l.Apply(intent("strong", "a", "d", 3, strong))
		l.AwaitIntent("strong", noPath, "pre-empts nothing")
		l.AwaitInstalled("weak")
		equal(t, "the number of removals", len(l.sent(sim.Remove)), 1)
	})
	t.Run("another is in its way", func(t *testing.T) {
		t.Parallel()
		l := start(t, setup{topology: narrow(t), routers: sim.Config{Options: likeFRR}})
		l.install("other", 1)
		l.install("weak", 2, "bandwidth: 5Gbps", onlyViaB, "allowTeardown: true")
		l.Apply(intent("strong", "a", "d", 0, strong))
		l.AwaitIntent("strong", pending, "has not gone yet")
		l.expect("a create other", "a create weak")
	})
}
