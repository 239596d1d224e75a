package whatif

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/pkg/pcep"
)

var meshes = flag.Int("meshes", 1, "how many seeded networks to try")

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// mesh returns a ring with chords. Some links lack adjacency SIDs, so the IGP decides which paths can be encoded.
func mesh(random *rand.Rand, nodes int) *regentv1.Topology {
	topology := new(regentv1.Topology)
	for i := range nodes {
		topology.Nodes = append(topology.Nodes, &regentv1.Node{
			Name: fmt.Sprint("n", i), RouterId: fmt.Sprintf("10.0.%d.%d", i/200, 1+i%200), Msd: new(uint32(2 + i%3)),
			Srgb: []*regentv1.LabelRange{{First: 16000, Last: 23999}}, PrefixSids: map[uint32]uint32{0: uint32(i + 1)},
		})
	}
	for i := range nodes {
		for index, other := range []int{(i + 1) % nodes, (i + 2 + random.IntN(nodes-3)) % nodes} {
			igp, delay := 1+random.Uint32N(4), time.Duration(1+random.IntN(9))*time.Millisecond
			for _, ends := range [][2]int{{i, other}, {other, i}} {
				link := &regentv1.Link{
					Id:  &regentv1.LinkId{FromNode: fmt.Sprint("n", ends[0]), ToNode: fmt.Sprint("n", ends[1]), Index: uint32(index * (i + 1))},
					Igp: &igp, Delay: durationpb.New(delay), BandwidthBps: new(int64(10e9)),
				}
				if random.IntN(3) > 0 {
					link.AdjSid = new(uint32(24000 + len(topology.GetLinks())))
				}
				topology.Links = append(topology.Links, link)
			}
		}
	}
	return topology
}

// installed returns a network in which routers have whatever intents can be given. A copy's own routers install them.
func installed(t testing.TB, topology *regentv1.Topology, intents int, spec func(i int) *regentv1.PathSpec) Source {
	tx := desired.NewState().Begin(time.Now())
	_, err := tx.PutTopology(topology)
	must(t, err)
	for i := range intents {
		_, err := tx.PutIntent(fmt.Sprint("i", i), &regentv1.Intent{Spec: spec(i)})
		must(t, err)
	}
	var routers []*reconcile.Router
	for _, node := range topology.GetNodes() {
		open := &pcep.Open{
			Stateful:         &pcep.StatefulCapability{Update: true, Initiate: true},
			SetupTypes:       &pcep.SetupTypeCapability{Types: []pcep.SetupType{pcep.SetupSR}, SR: &pcep.SRCapability{MSD: 10}},
			AssociationTypes: []pcep.AssociationType{pcep.AssociationProtection, pcep.AssociationDisjoint},
		}
		table := lspdb.NewTable(0)
		table.EndSync(time.Now())
		profile := dialect.Of(open, nil)
		routers = append(routers, &reconcile.Router{ID: netip.MustParseAddr(node.GetRouterId()), Node: node.GetName(), Profile: profile, Sessions: []*reconcile.Session{{ID: 1, LSPs: table}}})
	}
	empty := &reconcile.World{
		Now: time.Now(), Tuning: reconcile.DefaultTuning(), State: tx.State(), Engine: pathcomp.New(tx.State().Topology().Graph),
		Ledger: new(booking.Ledger), AssociationSource: desired.DefaultAssociationSource, Routers: func() []*reconcile.Router { return routers },
	}
	source := Source{Status: func(string) *reconcile.Status { return nil }}
	n, err := copyNetwork(t.Context(), empty, source.Status)
	must(t, err)
	source.World = func() *reconcile.World { return new(n.world) }
	return source
}

func mixed(t testing.TB, seed uint64) (*regentv1.Topology, *Predictor) {
	const nodes = 14
	random := rand.New(rand.NewPCG(seed, 0))
	topology := mesh(random, nodes)
	return topology, New(installed(t, topology, 60, func(i int) *regentv1.PathSpec {
		from := random.IntN(nodes)
		spec := &regentv1.PathSpec{Headend: fmt.Sprint("n", from), Endpoint: fmt.Sprint("n", (from+1+random.IntN(nodes-1))%nodes), Color: uint32(i + 1)}
		switch i % 6 {
		case 0, 1:
			spec.Objectives, spec.Bounds = []*regentv1.Objective{{Metric: regentv1.Metric_METRIC_DELAY}}, &regentv1.PathMetrics{SidDepth: new(int32(2))}
		case 2:
			spec.Bounds = &regentv1.PathMetrics{Delay: durationpb.New(14 * time.Millisecond)}
		case 3:
			spec.BandwidthBps, spec.SetupPriority = 4e9, new(uint32(i%8))
		case 4:
			spec.Protection = new(regentv1.Protection)
		case 5:
			spec.DisjointGroup = &regentv1.DisjointGroup{Name: fmt.Sprint("g", i/12)}
		}
		return spec
	}))
}

// thorough returns a baseline from which everything is decided about, whatever changes.
func thorough(b baseline) *baseline {
	b.volatile = nil
	for f := range b.each() {
		b.volatile = append(b.volatile, f.key)
	}
	return &b
}

// setting changes one direction of a link.
func setting(link int, field string, set func(*regentv1.Link)) Scenario {
	return Scenario{Edit: func(tx *desired.Tx) error { return override(tx, []ted.LinkID{ted.LinkID(link)}, field, set) }}
}

func TestSkippingWhatIsUntouchedChangesNoAnswer(t *testing.T) {
	var moves, skipped int32
	for seed := range uint64(*meshes) {
		topology, p := mixed(t, seed)
		before, _, err := p.rehearse(t.Context(), Scenario{}, false)
		must(t, err)
		for i, link := range topology.GetLinks() {
			scenario := []Scenario{
				{Scenario: &regentv1.Scenario{FailedLinks: []*regentv1.LinkId{link.GetId()}}},
				setting(i, "igp", func(l *regentv1.Link) { l.Igp = new(l.GetIgp()%4 + 1 + l.GetIgp()%2*5) }),
				{Scenario: &regentv1.Scenario{FailedNodes: []string{link.GetId().GetToNode()}}},
				setting(i, "delay", func(l *regentv1.Link) { l.Delay = durationpb.New(time.Microsecond) }),
				{Scenario: &regentv1.Scenario{DrainedNodes: []string{link.GetId().GetToNode()}}},
				setting(i, "bandwidth_bps", func(l *regentv1.Link) { l.BandwidthBps = new(int64(3e9)) }),
				setting(i, "igp", func(l *regentv1.Link) { l.Igp = new(uint32(1)) }),
			}[i%7]
			after, err := before.after(t.Context(), scenario, false)
			must(t, err)
			whole, err := thorough(*before).after(t.Context(), scenario, false)
			must(t, err)
			got, want := compare(before, after).report(Limits{}), compare(before, whole).report(Limits{})
			if !proto.Equal(got, want) {
				t.Fatalf("seed %d, change %d:\n%v\nbut deciding about everything gives\n%v", seed, i, got, want)
			}
			moves, skipped = moves+got.GetSummary().GetMovedCount(), skipped+before.total-int32(len(after.files))
		}
	}
	if moves == 0 || skipped == 0 {
		t.Errorf("%d intents moved and %d were skipped, which proves nothing", moves, skipped)
	}
}

func TestRankingAgreesWithEachWhatIf(t *testing.T) {
	topology, p := mixed(t, 1)
	p.cores = make(slots, 4)
	// The failures are forks of a fork, and run side by side.
	base := &regentv1.Scenario{FailedLinks: []*regentv1.LinkId{topology.GetLinks()[0].GetId()}}
	_, after, err := p.rehearse(t.Context(), Scenario{Scenario: base}, true)
	must(t, err)
	then := New(Source{World: func() *reconcile.World { return new(after.world) }, Status: p.source.Status})

	var last *regentv1.RankFailuresResponse
	must(t, p.Rank(t.Context(), Ranking{Scenario: Scenario{Scenario: base}}, func(r *regentv1.RankFailuresResponse) error {
		last = r
		return nil
	}))
	if want := len(topology.GetLinks())/2 - 1; !last.GetDone() || len(last.GetFailures()) != want || last.GetHarmfulCount() == 0 {
		t.Fatalf("the ranking is %v, want %d failures", last, want)
	}
	for _, f := range last.GetFailures() {
		report, err := then.WhatIf(t.Context(), Scenario{Scenario: &regentv1.Scenario{FailedLinks: []*regentv1.LinkId{f.GetLink()}}}, Limits{Impacts: 1, LinkLoads: 1})
		must(t, err)
		if !proto.Equal(report.GetSummary(), f.GetSummary()) || len(report.GetImpacts()) > 1 || len(report.GetLinkLoads()) != 1 {
			t.Errorf("%v is ranked, but by itself gives %v", f, report)
		}
	}
	if !slices.IsSortedFunc(last.GetFailures(), func(a, b *regentv1.FailureHarm) int {
		return int(b.GetSummary().GetPathLostCount() - a.GetSummary().GetPathLostCount())
	}) {
		t.Errorf("the ranking is %v", last)
	}
}

func TestStalledRankingsHoldUpNoWhatIf(t *testing.T) {
	_, p := mixed(t, 1)
	ctx, cancel := context.WithCancel(t.Context())
	stalled, ended := make(chan struct{}), make(chan error)
	for range maxRankings {
		go func() {
			ended <- p.Rank(ctx, Ranking{}, func(*regentv1.RankFailuresResponse) error {
				stalled <- struct{}{}
				<-ctx.Done()
				return ctx.Err()
			})
		}()
		<-stalled
	}
	if err := p.Rank(ctx, Ranking{}, nil); !errors.Is(err, ErrBusy) {
		t.Errorf("one ranking too many gets %v", err)
	}
	_, err := p.WhatIf(ctx, Scenario{Scenario: &regentv1.Scenario{FailedNodes: []string{"n1"}}}, Limits{})
	must(t, err)

	cancel()
	for range maxRankings {
		if err := <-ended; !errors.Is(err, context.Canceled) {
			t.Errorf("a cancelled ranking gets %v", err)
		}
	}
	if _, _, err := p.rehearse(ctx, Scenario{}, false); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled what-if gets %v", err)
	}
	if held := len(p.cores) + len(p.copies) + len(p.rankings); held > 0 {
		t.Errorf("%d slots are still held", held)
	}
}

// BenchmarkWhatIf has 100,000 intents on 1,000 nodes. Its baseline is a failure after which all are decided about.
func BenchmarkWhatIf(b *testing.B) {
	const nodes, intents = 1000, 100_000
	random := rand.New(rand.NewPCG(1, 0))
	topology := mesh(random, nodes)
	for i, link := range topology.GetLinks() {
		link.AdjSid, link.BandwidthBps = new(uint32(24000+i)), new(int64(400e9))
	}
	for _, node := range topology.GetNodes() {
		node.Msd = nil
	}
	p := New(installed(b, topology, intents, func(i int) *regentv1.PathSpec {
		spec := &regentv1.PathSpec{Headend: fmt.Sprint("n", i%nodes), Endpoint: fmt.Sprint("n", (i+1+random.IntN(nodes-1))%nodes), Color: uint32(i + 1)}
		if i%3 == 0 {
			spec.Objectives = []*regentv1.Objective{{Metric: regentv1.Metric_METRIC_DELAY}}
		}
		if i%4 == 0 {
			spec.BandwidthBps = 100e6
		}
		return spec
	}))
	var before *baseline
	b.Run("copy", func(b *testing.B) {
		for b.Loop() {
			var err error
			before, _, err = p.rehearse(b.Context(), Scenario{}, false)
			must(b, err)
		}
	})
	failure := func(i int) Scenario {
		return Scenario{Scenario: &regentv1.Scenario{FailedLinks: []*regentv1.LinkId{topology.GetLinks()[2*i%len(topology.GetLinks())].GetId()}}}
	}
	try := func(name string, from *baseline, scenario func(int) Scenario) {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				after, err := from.after(b.Context(), scenario(i), false)
				must(b, err)
				b.ReportMetric(float64(compare(from, after).report(Limits{}).GetSummary().GetImpactCount()), "impacts")
			}
		})
	}
	try("failure", before, failure)
	try("metric", before, func(i int) Scenario { return setting(i, "igp", func(l *regentv1.Link) { l.Igp = new(l.GetIgp() + 1) }) })
	try("baseline", thorough(*before), failure)
}
