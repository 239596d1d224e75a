package service_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/service"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/internal/testenv"
	"github.com/regent-pce/regent/pkg/pcep"
)

// oneMove is a rate at which the first LSP moves at once, and the second after any test has ended.
const oneMove = "movesPerSecond: 0.001"

func (l *lab) drains() regentv1.DrainServiceClient { return regentv1.NewDrainServiceClient(l.Conn) }

// drain applies the drain "work".
func (l *lab) drain(fields ...string) {
	l.t.Helper()
	l.Apply("kind: Drain\nname: work\n" + strings.Join(fields, "\n"))
}

func (l *lab) undrain() {
	l.t.Helper()
	_, err := l.drains().DeleteDrain(l.t.Context(), &regentv1.DeleteDrainRequest{Name: "drains/work"})
	l.must(err)
}

// awaitDrain waits until the drain is in a state, with these LSPs left, each as "NAME STATE" or "NAME OBSTACLE".
// A name of "*" is any. The LSPs are read in pages of two, and must agree with the counts.
func (l *lab) awaitDrain(state string, want ...string) {
	l.t.Helper()
	slices.Sort(want)
	testenv.Eventually(l.t, func() error {
		d, err := l.drains().GetDrain(l.t.Context(), &regentv1.GetDrainRequest{Name: "drains/work"})
		var got []string
		counts := map[string]int32{}
		for request := (&regentv1.ListRemainingLspsRequest{Parent: "drains/work", PageSize: 2}); err == nil; {
			var page *regentv1.ListRemainingLspsResponse
			page, err = l.drains().ListRemainingLsps(l.t.Context(), request)
			for _, r := range page.GetRemainingLsps() {
				name, how := r.GetSymbolicName(), manifest.Word(r.GetState())
				if counts[how]++; how == "blocked" {
					how = manifest.Word(r.GetObstacle())
					counts[how]++
				}
				if slices.Contains(want, "* "+how) {
					name = "*"
				}
				got = append(got, name+" "+how)
			}
			if request.PageToken = page.GetNextPageToken(); request.GetPageToken() == "" {
				break
			}
		}
		s := d.GetStatus()
		agree := s.GetWaitingCount() == counts["waiting"] && s.GetMovingCount() == counts["moving"] && s.GetBlockedCount() == counts["blocked"] &&
			int(s.GetRemainingCount()) == len(got) &&
			!slices.ContainsFunc(s.GetBlockages(), func(b *regentv1.DrainStatus_Blockage) bool {
				return b.GetLspCount() != counts[manifest.Word(b.GetObstacle())]
			})
		if slices.Sort(got); err == nil && (manifest.Word(s.GetState()) != state || !slices.Equal(got, want) || !agree) {
			return fmt.Errorf("the drain is {%v} with %q; want %s with %q", s, got, state, want)
		}
		return err
	})
}

func waiting(n int) []string { return slices.Repeat([]string{"* waiting"}, n) }

func (l *lab) installMany(n int, more ...string) {
	l.t.Helper()
	for i := range n {
		l.install(fmt.Sprint("x", i), 1+i, more...)
	}
}

// crossing counts a's LSPs that the simulated network takes over a link, on any branch.
func (l *lab) crossing(a, b string) (n int) {
	l.t.Helper()
	for _, lsp := range l.a().LSPs() {
		trace := l.network.Follow("a", lsp.Labels)
		if trace.Drop != nil {
			l.t.Errorf("%s is %v", lsp.Name, trace.Drop)
		}
		if trace.Uses(a, b) {
			n++
		}
	}
	return n
}

func TestDrainKeepsToItsRateAndAFailureDoesNot(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.installMany(4)
	l.install("z", 9, within25ms)
	l.drain("link: d:b", oneMove)
	l.awaitDrain("draining", waiting(4)...)
	equal(t, "the LSPs on the link", l.crossing("b", "d"), 4)
	equal(t, "the updates", len(l.sent(sim.Update)), 1)

	// A new intent keeps off the link, and waits for nobody.
	l.install("new", 10)
	l.awaitRoute("new", "a", "c", "d")

	l.AwaitIntent("z", pending, "link b:d is drained, so the LSP moves in its turn")
	l.setDelay("a", "b", time.Second)
	l.awaitRoute("z", "a", "c", "d")
	l.AwaitInstalled("z")
	equal(t, "the updates, with that of the LSP that left its bound", len(l.sent(sim.Update)), 2)

	l.drain("link: d:b", "movesPerSecond: 1000")
	l.awaitDrain("drained")
	equal(t, "the LSPs on the link", l.crossing("b", "d"), 0)
	equal(t, "the updates", len(l.sent(sim.Update)), 5)
	l.story("intents/x0").then("created spec >abd", "moved drain abd>acd")
}

func TestABrokenPathIsRepairedAtOnceDuringADrain(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.installMany(3, "optimize: delay", "localProtection: unprotected-mandatory")
	l.drain("node: c", oneMove)
	l.awaitDrain("draining", waiting(2)...)
	l.setDown("a", "c", true)
	for i := range 3 {
		l.awaitRoute(fmt.Sprint("x", i), "a", "b", "d")
	}
	l.awaitDrain("drained")

	// With no other way left, traffic goes back to what is drained. Only a new intent does not.
	l.setDown("b", "d", true)
	l.awaitRoute("x0", "a", "b", "c", "d")
	l.awaitDrain("blocked", "x0 no-path", "x1 no-path", "x2 no-path")
	l.AwaitIntent("x0", degraded, "node c is drained")
	l.Apply(intent("new", "a", "d", 9))
	l.AwaitIntent("new", noPath, "the drains (node c)")
}

func TestDrainWaitsForTheRouter(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("x", 1, "setup: rsvp-te")
	answer := make(chan struct{})
	l.network.SetHook(func(sim.Command) sim.Verdict {
		select {
		case <-answer:
		case <-t.Context().Done():
		}
		return sim.Verdict{}
	})
	l.a().HoldTeardown()
	l.drain("link: b:d")
	l.awaitDrain("draining", "x moving")

	// The new path is up, and the old one still holds the link.
	close(answer)
	l.AwaitInstalled("x")
	l.awaitDrain("draining", "x moving")
	l.a().ReleaseTeardown()
	l.awaitDrain("drained")
}

func TestDrainNamesWhatCannotMove(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("free", 1)
	l.install("bounded", 2, "bounds: {igp: 25}")
	l.install("through", 3, "waypoints: [b]")
	l.install("explicit", 4, "explicit: [b, d]")
	l.install("refused", 5)
	l.Apply(intent("ending", "a", "b", 6))
	l.AwaitInstalled("ending")
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "kept", Endpoint: "d", Color: 7, Labels: viaB}))
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "lent", Endpoint: "d", Color: 8, Labels: viaB, Delegate: true}))
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "tight", Endpoint: "d", Color: 9, Labels: viaB, Delegate: true, Bounds: map[pcep.MetricType]float32{pcep.MetricIGP: 25}}))
	l.misbehave("refused", sim.Verdict{Refuse: pcep.CodeBadLabelValue})

	stay := []string{"bounded no-path", "tight no-path", "through pinned", "explicit pinned", "ending ends-here", "kept not-delegated"}
	l.pause()
	l.drain("node: b")
	l.awaitDrain("blocked", slices.Concat(stay, []string{"free held", "lent held", "refused held"})...)
	l.resume()
	l.awaitDrain("blocked", slices.Concat(stay, []string{"refused refused"})...)
	l.AwaitIntent("bounded", degraded, "the installed path stays, although node b is drained, because")
	l.AwaitInstalled("ending")
	equal(t, "the LSPs that reach b", l.crossing("a", "b"), 7)

	// What has moved is not counted again when its router goes away.
	l.a().Disconnect()
	l.awaitDrain("blocked", append(slices.Repeat([]string{"* router-away"}, 6), "ending ends-here")...)
	l.network.SetHook(nil)
	l.a().Reconnect()
	l.awaitDrain("blocked", stay...)
}

func TestDrainIsNotDoneWhileRoutersAreUnheard(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("x", 1)
	l.install("clear", 2, "optimize: delay")
	l.a().Disconnect()
	l.awaitSynced(0)
	l.drain("link: b:d")
	l.awaitDrain("blocked", "x router-away")

	l.Restart()
	l.awaitDrain("blocked", "x router-away", "clear router-away")
	l.a().HoldSync()
	l.connect()
	l.a().Reconnect()
	l.awaitDrain("draining", "x router-away", "clear router-away")
	l.a().ReleaseSync()
	l.awaitDrain("drained")
	l.expect("a create x", "a create clear", "a update x")
}

func TestDrainClearsEveryBranchAndUndrainBringsPathsBack(t *testing.T) {
	t.Parallel()
	for _, holdDown := range []time.Duration{time.Hour, 10 * time.Millisecond} {
		l := start(t, setup{tune: func(t *reconcile.Tuning) { t.HoldDown = holdDown }})
		l.install("x", 1)
		l.changeLink("a", "c", func(link *regentv1.Link) { link.Igp = new(uint32(10)) })
		l.changeLink("c", "d", func(link *regentv1.Link) { link.Igp = new(uint32(10)) })
		l.install("fast", 2, "optimize: delay")
		l.drain("link: c:d")
		l.awaitDrain("drained")
		equal(t, "the LSPs on the link", l.crossing("c", "d"), 0)
		l.expect("a create x", "a create fast", "a update x", "a update fast")

		if l.undrain(); holdDown == time.Hour {
			l.expect()
		} else {
			l.awaitRoute("fast", "a", "c", "d")
			l.expect("a update fast")
		}
	}
}

func TestDrainPreemptsNothing(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("strong", 1, "bandwidth: 8Gbps", "setupPriority: 0", "holdPriority: 0")
	l.install("weak", 2, "bandwidth: 8Gbps", "optimize: delay", "allowTeardown: true")
	l.drain("link: b:d")
	l.awaitDrain("blocked", "strong no-path")
	l.expect("a create strong", "a create weak")
	l.Delete("weak")
	l.awaitDrain("drained")
}

func TestAnLSPThatWaitsForItsTurnHoldsNoMoreBandwidth(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.installMany(2, "bandwidth: 4Gbps")
	l.drain("link: b:d", oneMove)
	l.awaitDrain("draining", waiting(1)...)
	l.install("urgent", 9, "bandwidth: 4Gbps")
	l.drain("link: b:d")
	l.awaitDrain("blocked", "* no-path")
}

func TestDrainMovesAGroupOneMemberAtATime(t *testing.T) {
	t.Parallel()
	l := start(t, setup{topology: trap(t)})
	l.Apply(intent("x", "a", "d", 1, onePlusOne), intent("y", "a", "d", 2, onePlusOne))
	l.AwaitInstalled("x")
	l.AwaitInstalled("y")
	l.setDown("a", "e", false)
	l.drain("node: b", oneMove)
	l.awaitDrain("draining", waiting(1)...)
	l.drain("node: b")
	l.awaitDrain("drained")
	l.awaitRoute("x", "a", "e", "d")
	l.awaitRoute("x~p", "a", "c", "d")
	l.awaitProtection(protected)
	l.expect("a create x", "a create x~p", "a create y", "a create y~p", "a update x", "a update y")
}

func TestDrainOfADisjointGroup(t *testing.T) {
	t.Parallel()
	l := start(t, setup{topology: trap(t)})
	const member = "disjointGroup: {name: pair}\nlocalProtection: unprotected-mandatory"
	l.install("blue", 1, member)
	l.install("red", 2, member)
	l.awaitRoute("blue", "a", "b", "d")
	l.setDown("a", "e", false)
	l.drain("node: e")
	l.awaitDrain("drained")

	// The only path that is apart from red's is drained, and better than none.
	l.setDown("b", "d", true)
	l.awaitRoute("blue", "a", "e", "d")
	l.awaitDrain("blocked", "blue no-path")
	l.setDown("b", "d", false)
	l.awaitDrain("drained")
	l.awaitRoute("red", "a", "c", "d")
}

func TestDrainOfTrees(t *testing.T) {
	l := startHub(t, sim.Options{})
	l.Apply(treeIntent("one", "w, y"), treeIntent("two", "b, y"))
	l.awaitBranches("one", "aw abhy")
	l.awaitBranches("two", "ab abhy")
	l.drain("link: b:h", oneMove)
	l.awaitDrain("draining", waiting(1)...)

	// A drained node stays a leaf, but passes nothing on.
	l.drain("node: b")
	l.awaitDrain("blocked", "two ends-here")
	l.awaitBranches("one", "aw achy")
	l.awaitBranches("two", "ab achy")

	l.setDown("x", "w", true)
	l.setDown("c", "h", true)
	l.awaitBranches("one", "aw abhy")
	l.awaitDrain("blocked", "one no-path", "two no-path")
}

func TestPathRequestsDuringADrain(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.drain("link: b:d")
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "asked", Endpoint: "d", Request: true}))
	l.awaitRoute("asked", "a", "c", "d")
	l.awaitDrain("drained")

	// With d cut off, only an LSP that is up is still given a path.
	l, p := scripted(t, standardOpen())
	l.Apply("kind: Drain\nname: one\nnode: b", "kind: Drain\nname: two\nnode: c")
	p.ask(request(1))
	p.expectNoPathLike(1, pcep.NoPath{})
	again := request(2)
	again.RRO = &pcep.Route{Hops: []pcep.Hop{&pcep.SRHop{Kind: pcep.SIDLabel, SID: 16004}}}
	p.ask(again)
	p.expectPath(2, viaB)
}

func TestADrainedBorderNodeEndsPathsAcrossPCEsButPassesNoneOn(t *testing.T) {
	t.Parallel()
	west, east := startSide(t, "west", westPCE, service.Config{}), startSide(t, "east", eastPCE, service.Config{})
	introduce(west, east)
	outcome := func(endpoint netip.Addr) string {
		response, err := west.computeAcross(endpoint.String())
		west.must(err)
		return manifest.Word(response.GetOutcome())
	}
	found := outcome(addrZ)
	for _, side := range []*lab{east, west} {
		side.drain("node: x")
		equal(t, "the outcome beyond the node", outcome(addrZ), "no-path")
		equal(t, "the outcome at the node", outcome(addrX), found)
		side.undrain()
	}
	if found == "no-path" {
		t.Error("there is no path even without a drain")
	}
}

func TestANewLeaderKeepsToADrainsRate(t *testing.T) {
	t.Parallel()
	c := startTrio(t, sim.Options{}, "r1", "r2", "r3")
	c.installMany(5)
	c.drain("link: b:d", oneMove)
	c.awaitDrain("draining", waiting(4)...)

	// The new leader starts with one move in hand, which is lost if it goes through the replica that is leaving.
	c.loseTheLeader()
	c.install("after", 9)
	if left := c.crossing("b", "d"); left != 3 && left != 4 {
		t.Errorf("%d LSPs are on the link", left)
	}
}

func TestANewLeaderFinishesADrain(t *testing.T) {
	t.Parallel()
	c := startTrio(t, sim.Options{}, "r1", "r2", "r3")
	c.installMany(5)
	c.drain("link: b:d", "movesPerSecond: 1")
	c.loseTheLeader()
	c.awaitDrain("drained")
	equal(t, "the LSPs on the link", c.crossing("b", "d"), 0)
	equal(t, "the updates", len(c.sent(sim.Update)), 5)
}

func (c *trio) loseTheLeader() {
	c.t.Helper()
	c.must(c.replicas["r1"].Close())
	c.AwaitStatus(func(s *regentv1.ControllerStatus) bool { return s.GetLeader() != "r1" && s.GetLeader() != "" })
}

func TestDrainOutlastsALearnedLink(t *testing.T) {
	t.Parallel()
	l, g := startLearning(t, service.Config{})
	l.install("x", 1)
	found, err := l.ListLinks(t.Context(), &regentv1.ListLinksRequest{Filter: "id.from_node = b AND id.to_node = d"})
	l.must(err)
	l.drain("link: " + manifest.LinkName(found.GetLinks()[0].GetId()))
	l.awaitDrain("drained")
	l.expect("a create x", "a update x")

	g.withdraw("b", "d")
	l.awaitDrain("absent")
	g.announceLink(g.link("b", "d"), 10_000)
	g.announceLink(g.link("d", "b"), 10_000)
	l.awaitTopology(func(t *regentv1.Topology) bool { return t.GetLinkCount() == 10 })
	l.awaitDrain("drained")
	l.install("new", 2)
	equal(t, "the LSPs on the link", l.crossing("b", "d"), 0)
	l.undrain()
	l.awaitRoute("x", "a", "b", "d")
}

func TestDrainIsNotPartOfTheTopology(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("x", 1)
	l.Apply("kind: Drain\nname: other\nlink: b:c")
	l.drain("node: b")
	l.awaitDrain("drained")
	marked, err := l.GetTopology(t.Context(), &regentv1.GetTopologyRequest{})
	l.must(err)
	equal(t, "the node's drain", marked.GetNodes()[1].GetDrain(), "drains/work")

	marked.DisplayName = "read during the drain"
	l.applyTopology(marked)
	l.setDelay("b", "c", time.Second)
	l.install("new", 2)
	equal(t, "the LSPs through the node", l.crossing("a", "b"), 0)

	l.undrain()
	l.awaitRoute("x", "a", "b", "d")
	l.awaitTopology(func(t *regentv1.Topology) bool {
		drained := slices.DeleteFunc(t.GetLinks(), func(l *regentv1.Link) bool { return l.GetDrain() != "drains/other" })
		return t.GetNodes()[1].GetDrain() == "" && len(drained) == 2
	})
}

func TestCreateDrain(t *testing.T) {
	t.Parallel()
	l := start(t, setup{noRouters: true})
	link := func(from, to string) *regentv1.LinkId { return &regentv1.LinkId{FromNode: from, ToNode: to} }
	for _, c := range []struct {
		id   string
		spec *regentv1.DrainSpec
		code codes.Code
		says string
	}{
		{"", &regentv1.DrainSpec{Link: link("d", "b")}, codes.OK, "drains/link.b.d"},
		{"", &regentv1.DrainSpec{Link: link("d", "b")}, codes.OK, "drains/link.b.d"},
		{"", &regentv1.DrainSpec{Link: link("c", "a"), OneWay: true}, codes.OK, "drains/link.c.a.one-way"},
		{"back", &regentv1.DrainSpec{Link: link("a", "c"), OneWay: true}, codes.OK, "drains/back"},
		{"", &regentv1.DrainSpec{Node: "c"}, codes.OK, "drains/node.c"},
		{"", &regentv1.DrainSpec{Node: "c", Reason: "another"}, codes.AlreadyExists, "a different drain"},
		{"again", &regentv1.DrainSpec{Node: "c"}, codes.AlreadyExists, `"node.c" already has this node`},
		{"", &regentv1.DrainSpec{Link: link("b", "d"), OneWay: true}, codes.AlreadyExists, `"link.b.d" already has this link`},
		{"", &regentv1.DrainSpec{Link: link("a", "d")}, codes.InvalidArgument, "no link from a to d"},
		{"", &regentv1.DrainSpec{Node: "z"}, codes.InvalidArgument, `no node "z"`},
		{"", &regentv1.DrainSpec{Node: "127.1.0.2"}, codes.InvalidArgument, `give the node's name, "b"`},
		{"", &regentv1.DrainSpec{}, codes.InvalidArgument, "a link or a node is required"},
		{"", &regentv1.DrainSpec{Node: "b", Link: link("a", "b")}, codes.InvalidArgument, "not both"},
		{"", &regentv1.DrainSpec{Node: "b", MovesPerSecond: -1}, codes.InvalidArgument, "moves_per_second"},
		{"a/b", &regentv1.DrainSpec{Node: "b"}, codes.InvalidArgument, "drain_id"},
	} {
		d, err := l.drains().CreateDrain(t.Context(), &regentv1.CreateDrainRequest{DrainId: c.id, Drain: &regentv1.Drain{Spec: c.spec}})
		if said := d.GetName() + status.Convert(err).Message(); status.Code(err) != c.code || !strings.Contains(said, c.says) {
			t.Errorf("{%v} gave %v, %q; want %v, %q", c.spec, status.Code(err), said, c.code, c.says)
		}
	}
}
