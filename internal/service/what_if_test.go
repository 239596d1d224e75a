package service_test

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/pkg/pcep"
)

func between(a, b string) []*regentv1.LinkId { return []*regentv1.LinkId{{FromNode: a, ToNode: b}} }

// scenarioWith returns one that applies YAML documents.
func scenarioWith(t *testing.T, documents ...string) *regentv1.Scenario {
	t.Helper()
	scenario := new(regentv1.Scenario)
	for _, resource := range testbed.Parse(t, strings.Join(documents, "\n---\n")) {
		if resource.GetIntent() != nil {
			scenario.Intents = append(scenario.Intents, resource.GetIntent())
		} else {
			scenario.Policies = append(scenario.Policies, resource.GetPolicy())
		}
	}
	return scenario
}

// predict checks each impact, written as "NAME EFFECT,EFFECT PATH | PATH" with the paths that it would have.
func (l *lab) predict(scenario *regentv1.Scenario, want ...string) *regentv1.WhatIfResponse {
	l.t.Helper()
	report, err := l.WhatIf(l.t.Context(), &regentv1.WhatIfRequest{Scenario: scenario})
	l.must(err)
	var got []string
	for _, impact := range report.GetImpacts() {
		var effects, paths []string
		for _, effect := range impact.GetEffects() {
			effects = append(effects, strings.TrimPrefix(effect.String(), "EFFECT_"))
		}
		for _, held := range impact.GetAfter().GetPaths() {
			if !held.GetBroken() {
				paths = append(paths, strings.Join(held.GetPath().GetHops(), ""))
			}
		}
		name := impact.GetName()[strings.LastIndex(impact.GetName(), "/")+1:]
		got = append(got, strings.TrimSpace(name+" "+strings.Join(effects, ",")+" "+strings.Join(paths, " | ")))
	}
	if !slices.Equal(got, want) {
		l.t.Fatalf("the impacts of %v are\n%q, want\n%q", scenario, got, want)
	}
	return report
}

func TestWhatIfChangesNothing(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("wide", 1, "bandwidth: 8Gbps")
	l.install("old", 2)
	l.expect("a create wide", "a create old")
	everything := func() (all []proto.Message, series map[string]string) {
		ctx := t.Context()
		add := func(m proto.Message, err error) { l.must(err); all = append(all, m) }
		add(l.GetTopology(ctx, &regentv1.GetTopologyRequest{}))
		add(l.ListIntents(ctx, &regentv1.ListIntentsRequest{}))
		add(l.ListLinkBookings(ctx, &regentv1.ListLinkBookingsRequest{}))
		add(l.ListLsps(ctx, &regentv1.ListLspsRequest{}))
		add(regentv1.NewDrainServiceClient(l.Conn).ListDrains(ctx, &regentv1.ListDrainsRequest{}))
		add(regentv1.NewEventServiceClient(l.Conn).ListEvents(ctx, &regentv1.ListEventsRequest{Parent: "intents/wide"}))
		series = testbed.Series(testbed.Scrape(t, l.HTTPAddr()))
		maps.DeleteFunc(series, func(name, _ string) bool { return !strings.HasPrefix(name, "regent_store_commit") })
		return all, series
	}
	before, writes := everything()

	scenario := scenarioWith(t, intent("new", "a", "c", 3, "bandwidth: 1Gbps"))
	scenario.FailedLinks, scenario.DrainedLinks, scenario.DeletedIntents = between("d", "b"), between("b", "c"), []string{"intents/old"}
	report := l.predict(scenario, "new PATH_GAINED ac", "wide REROUTED acd", "old REMOVED")
	fullest := report.GetLinkLoads()[0]
	equal(t, "the fullest link", fmt.Sprint(fullest.GetLink().GetFromNode(), fullest.GetLink().GetToNode(), fullest.GetAfter().GetBookedBps()), "ac9000000000")
	equal(t, "the peak load", report.GetSummary().GetPeakLoadPercentAfter(), 90)

	after, writesAfter := everything()
	if !slices.EqualFunc(before, after, proto.Equal) || !maps.Equal(writes, writesAfter) || len(writes) == 0 {
		t.Errorf("before:\n%v\n%v\nafter:\n%v\n%v", before, writes, after, writesAfter)
	}
	l.expect()
}

func TestWhatIfOfMetrics(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("cheap", 1)
	l.install("fast", 2, "optimize: delay")
	l.install("pinned", 3, "explicit: [c, d]", "bounds: {delay: 9ms}")
	change := func(a, b string, link *regentv1.Link) *regentv1.Scenario {
		link.Id = between(a, b)[0]
		return &regentv1.Scenario{LinkChanges: []*regentv1.LinkChange{{Link: link}}}
	}
	l.predict(change("a", "b", &regentv1.Link{Igp: new(uint32(100))}), "cheap REROUTED acd")
	l.predict(change("c", "d", &regentv1.Link{Delay: durationpb.New(6 * time.Millisecond)}), "pinned CONSTRAINT_BROKEN,METRICS_CHANGED acd", "fast METRICS_CHANGED acd")
	// Nothing crosses the link that gets better.
	l.setDelay("b", "c", 30*time.Millisecond)
	l.setDelay("a", "b", time.Millisecond)
	l.predict(change("b", "d", &regentv1.Link{Delay: durationpb.New(time.Millisecond)}), "fast MOVED abd", "cheap METRICS_CHANGED abd")
	l.predict(change("b", "c", &regentv1.Link{Delay: durationpb.New(time.Millisecond)}), "fast MOVED abcd")
}

func TestWhatIfIsNotBlamedForAMoveThatAwaitsItsHoldDown(t *testing.T) {
	t.Parallel()
	l := start(t, setup{tune: func(t *reconcile.Tuning) { t.HoldDown = time.Hour }})
	l.install("fast", 1, "optimize: delay")
	l.install("wide", 2, "optimize: delay", "bandwidth: 1Gbps")
	l.setDelay("a", "b", time.Millisecond)
	l.setDelay("b", "d", time.Millisecond)
	l.predict(&regentv1.Scenario{FailedLinks: between("b", "c")})
}

func TestWhatIfKnowsThatFreedRoomIsFoundOnlyAfterAChange(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("first", 1, "optimize: delay", "bandwidth: 8Gbps")
	l.install("second", 2, "optimize: delay", "bandwidth: 8Gbps")
	l.Delete("first")
	l.predict(&regentv1.Scenario{FailedLinks: between("b", "c")}, "second MOVED acd")
}

func TestWhatIfLeavesTheLeastLoadedPathWhereItIs(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("light", 1, "objectiveFunction: min-load")
	l.awaitRoute("light", "a", "b", "d")
	l.install("heavy", 2, "bandwidth: 8Gbps")
	report := l.predict(&regentv1.Scenario{FailedNodes: []string{"a"}}, "heavy PATH_LOST", "light PATH_LOST")
	equal(t, "the path before", strings.Join(report.GetImpacts()[1].GetBefore().GetPaths()[0].GetPath().GetHops(), ""), "abd")
}

func TestWhatIfWarnsOfARaceOnlyForScarceBandwidth(t *testing.T) {
	t.Parallel()
	for bandwidth, warnings := range map[string]int{"1Gbps": 0, "4Gbps": 1} {
		l := start(t, setup{})
		l.install("first", 1, "bandwidth: "+bandwidth)
		l.install("second", 2, "bandwidth: "+bandwidth)
		report := l.predict(&regentv1.Scenario{DrainedNodes: []string{"b"}}, "first MOVED acd", "second MOVED acd")
		equal(t, "the number of warnings with "+bandwidth, len(report.GetWarnings()), warnings)
	}
}

func TestWhatIfNamesWhatEndsAtADrainedNode(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("cheap", 1)
	for _, node := range []string{"a", "d"} {
		report := l.predict(&regentv1.Scenario{DrainedNodes: []string{node}}, "cheap NOT_DRAINED abd")
		equal(t, "the reason", report.GetImpacts()[0].GetReason(), "it starts or ends at "+node)
	}
}

func TestWhatIfOfEditsIsWhatApplyingThemDoes(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	const policy = "kind: Policy\nname: class\nassociation: {id: 1, source: 192.0.2.1}\nrules: [{optimize: %s}]"
	l.Apply(fmt.Sprintf(policy, "igp"))
	l.install("ruled", 1, "policies: [class]")
	l.install("weak", 2, "bandwidth: 8Gbps", "optimize: delay")
	l.install("tight", 3)
	l.Apply(intent("waiting", "a", "d", 4, "bandwidth: 8Gbps", "bounds: {delay: 9ms}"))
	l.AwaitIntent("waiting", noPath, "")
	l.predict(&regentv1.Scenario{DeletedIntents: []string{"intents/weak"}}, "waiting PATH_GAINED acd", "weak REMOVED")
	l.Delete("waiting")

	edits := []string{
		fmt.Sprintf(policy, "delay"),
		intent("strong", "a", "d", 5, "bandwidth: 8Gbps", "bounds: {delay: 9ms}", "setupPriority: 1"),
		intent("tight", "a", "d", 3, "bounds: {delay: 1ms}"),
		intent("wishful", "a", "d", 6, "bounds: {delay: 1ms}"),
		intent("safe", "a", "d", 7, "protection: 1+1"),
	}
	report := l.predict(scenarioWith(t, edits...),
		"wishful NO_PATH", "tight CONSTRAINT_BROKEN abd", "strong PATH_GAINED acd", "safe PATH_GAINED abd | acd", "weak MOVED abd", "ruled MOVED acd")
	l.Apply(edits...)
	for _, impact := range report.GetImpacts() {
		l.AwaitIntent(strings.TrimPrefix(impact.GetName(), "intents/"), impact.GetAfter().GetState(), "")
		for _, held := range impact.GetAfter().GetPaths() {
			l.awaitRoute(strings.TrimPrefix(held.GetLsp(), lspOfA), held.GetPath().GetHops()...)
		}
	}
}

func TestWhatIfOfDrainsAndRepairs(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("free", 1)
	l.install("pinned", 2, "explicit: [{label: 24012}, {label: 24024}]")
	l.install("safe", 3, "protection: 1+1")
	l.must(l.a().AddLSP(sim.LSPConfig{Name: "static", Endpoint: "d", Labels: viaB}))
	l.awaitLSP("static", "")
	report := l.predict(&regentv1.Scenario{DrainedNodes: []string{"127.1.0.2"}},
		"pinned NOT_DRAINED abd", "static NOT_DRAINED abd", "safe PROTECTION_LOST,MOVED acd | acd", "free MOVED acd")
	equal(t, "undelegated", report.GetImpacts()[1].GetUndelegated(), true)
	l.Delete("safe")

	l.ChangeLink("a", "b", func(link *regentv1.Link) { link.Drained = true })
	l.awaitRoute("free", "a", "c", "d")
	l.predict(&regentv1.Scenario{DrainedLinks: between("a", "b")}, "pinned NOT_DRAINED abd", "static NOT_DRAINED abd")
	l.predict(&regentv1.Scenario{UndrainedLinks: between("a", "b")}, "free MOVED abd")

	l.ChangeLink("a", "b", func(link *regentv1.Link) { link.Drained = false })
	l.awaitRoute("free", "a", "b", "d")
	l.setDown("b", "d", true)
	l.AwaitIntent("pinned", degraded, "")
	up := &fieldmaskpb.FieldMask{Paths: []string{"down"}}
	l.predict(&regentv1.Scenario{LinkChanges: []*regentv1.LinkChange{
		{Link: &regentv1.Link{Id: between("b", "d")[0]}, UpdateMask: up}, {Link: &regentv1.Link{Id: between("d", "b")[0]}, UpdateMask: up},
	}}, "pinned PATH_GAINED abd", "free REROUTED abd", "static REROUTED abd")
}

func TestWhatIfKnowsWhatHoldsRegentBack(t *testing.T) {
	t.Parallel()
	l := start(t, setup{noRouters: true})
	l.Apply(intent("fast", "a", "d", 1, "optimize: delay", "bounds: {delay: 16ms}"))
	cut := &regentv1.Scenario{FailedLinks: between("a", "c")}
	warned := func(report *regentv1.WhatIfResponse, about string) {
		t.Helper()
		if warnings := report.GetWarnings(); len(warnings) != 1 || !strings.Contains(warnings[0], about) {
			t.Errorf("the warnings are %q, want one about %q", warnings, about)
		}
	}
	warned(l.predict(cut, "fast MOVED abcd"), "no synchronised session")

	l.connect()
	l.AwaitInstalled("fast")
	l.predict(&regentv1.Scenario{FailedNodes: []string{"a"}}, "fast PATH_LOST")
	l.pause()
	warned(l.predict(cut, "fast CONSTRAINT_BROKEN,REROUTED abdcd"), "paused")
	l.resume()

	// What a router has refused is not taken to be installed.
	l.misbehave("refused", sim.Verdict{Refuse: pcep.CodeNotNegotiable})
	l.Apply(intent("refused", "a", "d", 2, "optimize: delay"))
	l.AwaitIntent("refused", failed, "")
	l.predict(&regentv1.Scenario{FailedNodes: []string{"d"}}, "fast PATH_LOST")
}

func TestWhatIfOnAStandby(t *testing.T) {
	t.Parallel()
	c := startTrio(t, sim.Options{}, "r1")
	c.install("first", 1, "bandwidth: 8Gbps", "explicit: [{label: 24013}, d]")
	c.install("second", 2, "bandwidth: 8Gbps", "bounds: {delay: 20ms}")
	c.awaitLSP("second", "")
	c.predict(&regentv1.Scenario{FailedLinks: between("a", "c")}, "first PATH_LOST")
	c.predict(scenarioWith(t, intent("third", "a", "d", 3, "bandwidth: 8Gbps", "optimize: delay")), "third PATH_GAINED abd")
	c.expectChanges("create first", "create second")
}

func TestWhatIfRefusesMistakes(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("x", 1)
	for want, scenario := range map[string]*regentv1.Scenario{
		"InvalidArgument scenario: value is required":                    nil,
		"InvalidArgument scenario.failed_links[0]":                       {FailedLinks: between("a", "d")},
		`InvalidArgument scenario.drained_nodes[1]: no node`:             {DrainedNodes: []string{"a", "z"}},
		"InvalidArgument scenario.failed_srlgs[0]: no link":              {FailedSrlgs: []uint32{7}},
		"InvalidArgument scenario.link_changes[0].link.igp":              {LinkChanges: []*regentv1.LinkChange{{Link: &regentv1.Link{Id: between("a", "b")[0], Igp: new(uint32(0))}}}},
		"InvalidArgument scenario.intents[1].spec.endpoint":              scenarioWith(t, intent("y", "a", "d", 2), intent("z", "a", "z", 3)),
		"AlreadyExists scenario.intents[0].spec.color":                   scenarioWith(t, intent("y", "a", "d", 1)),
		`InvalidArgument scenario.deleted_intents[0]: "x" is`:            {DeletedIntents: []string{"x"}},
		"InvalidArgument scenario.deleted_intents[0]: intents/x is both": {Intents: scenarioWith(t, intent("x", "a", "d", 1)).GetIntents(), DeletedIntents: []string{"intents/x"}},
		`NotFound policy "none" not found`:                               {DeletedPolicies: []string{"policies/none"}},
	} {
		_, err := l.WhatIf(t.Context(), &regentv1.WhatIfRequest{Scenario: scenario})
		if got := fmt.Sprint(status.Code(err), " ", status.Convert(err).Message()); !strings.HasPrefix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	_, err := l.DeleteTopology(t.Context(), &regentv1.DeleteTopologyRequest{})
	l.must(err)
	_, err = l.WhatIf(t.Context(), &regentv1.WhatIfRequest{Scenario: new(regentv1.Scenario)})
	equal(t, "the code without a topology", status.Code(err), codes.FailedPrecondition)
}

func TestRankFailuresOverREST(t *testing.T) {
	t.Parallel()
	l := start(t, setup{})
	l.install("pinned", 1, "explicit: [{label: 24013}, {label: 24034}]")
	l.install("bounded", 2, "optimize: delay", "bounds: {delay: 15ms}")
	rank := func(ctx context.Context, body string) (lines []string, last *regentv1.RankFailuresResponse) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+l.HTTPAddr()+"/v1/scenarios:rankFailures", strings.NewReader(body))
		l.must(err)
		request.Header.Set("Content-Type", "application/json")
		request.Close = true
		response, err := http.DefaultClient.Do(request)
		l.must(err)
		defer response.Body.Close()
		text, err := io.ReadAll(response.Body)
		l.must(err)
		messages := strings.Split(strings.TrimSpace(string(text)), "\n")
		_, result, _ := strings.Cut(strings.TrimSuffix(messages[len(messages)-1], "}"), ":")
		last = new(regentv1.RankFailuresResponse)
		l.must(protojson.Unmarshal([]byte(result), last))
		equal(t, "that progress comes before the result", len(messages) > 1 && last.GetDone(), true)
		for _, f := range last.GetFailures() {
			s := f.GetSummary()
			lines = append(lines, fmt.Sprint(f.GetLink().GetFromNode(), f.GetLink().GetToNode(), f.GetNode(), " ", s.GetPathLostCount(), s.GetImpactCount()))
		}
		return lines, last
	}
	lines, last := rank(t.Context(), `{"maxFailures": 3}`)
	equal(t, "the links", fmt.Sprint(lines, last.GetTotalCount(), last.GetHarmfulCount()), "[ac 1 2 cd 1 2 ab 0 0] 5 2")
	lines, _ = rank(t.Context(), `{"kind": "KIND_NODE", "scenario": {"deletedIntents": ["intents/pinned"], "failedNodes": ["b"]}}`)
	equal(t, "the nodes", fmt.Sprint(lines), "[a 1 1 c 1 1 d 1 1]")
}
