//go:build linux

package bench

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/fieldmaskpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/internal/testbed"
)

// update returns a function that gives the controller one field of some links, as they now are in the model.
func (k *backbone) update(field string, links ...*link) (send func()) {
	k.reroute()
	request := &regentv1.UpdateLinksRequest{UpdateMask: &fieldmaskpb.FieldMask{Paths: []string{field}}}
	for _, l := range links {
		l.Down, l.Delay = l.down, durationpb.New(time.Duration(l.delay)*time.Microsecond)
		request.Links = append(request.Links, proto.CloneOf(l.Link))
	}
	return func() {
		if _, err := k.leader.UpdateLinks(k.leader.b.Context(), request); err != nil {
			k.leader.b.Error(err)
		}
	}
}

// busyLink returns both directions of the link whose number of demands is nearest to want, and those demands.
func (k *backbone) busyLink(want int) (directions []*link, on []demand) {
	type ends [3]int
	endsOf := func(l *link) ends { return ends{min(l.from, l.to), max(l.from, l.to), int(l.GetId().GetIndex())} }
	lsps, crossing := k.byName(), map[ends][]demand{}
	for _, d := range k.demands {
		k.follow(d.from, d.to, lsps[d.id()].labels, func(l *link) { crossing[endsOf(l)] = append(crossing[endsOf(l)], d) })
	}
	miss := func(l *link) int { return max(len(crossing[endsOf(l)])-want, want-len(crossing[endsOf(l)])) }
	best := endsOf(slices.MinFunc(k.links, func(a, b *link) int { return miss(a) - miss(b) }))
	return slices.DeleteFunc(slices.Clone(k.links), func(l *link) bool { return endsOf(l) != best }), slices.Compact(crossing[best])
}

// computeAlone returns how long the engine takes, in this process and on one core, to find paths for some demands.
func (k *backbone) computeAlone(b testing.TB, demands []demand) (took samples) {
	graph, err := ted.Build(proto.CloneOf(k.Topology))
	must(b, err)
	var requests []pathcomp.Request
	for _, d := range demands {
		request, err := pathspec.Request(graph, k.intent(d).GetIntent().GetSpec())
		must(b, err)
		request.MSD = msd
		requests = append(requests, request)
	}
	for range 5 {
		took.time(func() {
			engine := pathcomp.New(graph)
			for _, request := range requests {
				_, _ = engine.Compute(request) // that there is no path is an answer too
			}
		})
	}
	return took
}

func BenchmarkLinkFailure(b *testing.B) {
	k := startBackbone(b)
	k.install()
	k.leader.awaitCalm()
	directions, on := k.busyLink(len(k.demands) / 20)
	for _, l := range directions {
		l.down = true
	}

	stopProbe, saveProfile, start := k.leader.probe(k.network), k.leader.profile(3), time.Now()
	k.update("down", directions...)() // which returns once they have been looked at
	k.leader.awaitCalm()
	await(b, "the repairs", func() bool { return len(k.unmet()) == 0 })
	took, updates := time.Unix(0, k.lastChange.Load()).Sub(start), k.updates.Load()
	stopProbe(b)
	saveProfile()

	lsps := k.byName()
	for _, d := range on {
		delete(lsps, d.id())
	}
	for _, other := range lsps {
		if other.updates > 0 {
			b.Fatalf("%s was moved, and was not on the link", other.name)
		}
	}
	k.check(b)
	compare(b, samples{took}, k.computeAlone(b, on))
	b.ReportMetric(float64(len(on)), "LSPs-on-link")
	b.ReportMetric(float64(updates), "updates")
}

// installAmidChanges returns how long a new intent takes to be installed, with a bound that no change of delay breaks.
func (k *backbone) installAmidChanges(d demand) time.Duration {
	d.bound *= 2
	b, start, intent := k.leader.b, time.Now(), k.intent(d).GetIntent()
	intent, err := k.leader.CreateIntent(b.Context(), &regentv1.CreateIntentRequest{IntentId: d.id(), Intent: intent})
	for err == nil && intent.GetStatus().GetState() != regentv1.IntentStatus_STATE_INSTALLED && time.Since(start) < patience {
		time.Sleep(10 * time.Millisecond)
		intent, err = k.leader.GetIntent(b.Context(), &regentv1.GetIntentRequest{Name: intent.GetName()})
	}
	if intent.GetStatus().GetState() != regentv1.IntentStatus_STATE_INSTALLED {
		b.Errorf("%s is not installed: %v %v", d.id(), intent.GetStatus(), err)
	}
	return time.Since(start)
}

// BenchmarkDelayChanges moves 50 links' delays twenty times a second, each to within a fifth of what it first was.
// A new intent comes every five seconds.
func BenchmarkDelayChanges(b *testing.B) {
	const period, batch = 50 * time.Millisecond, 50
	k, random := startBackbone(b), rand.New(rand.NewPCG(9, 10))
	k.install()
	k.leader.awaitCalm()
	first := map[*link]int64{}
	for _, l := range k.links {
		first[l] = l.delay
	}

	// A call may wait until its paths have been looked at, so calls about different links overlap.
	shuffled, calls := slices.Clone(k.links), make([]sync.WaitGroup, len(k.links)/batch)
	random.Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
	rounds := max(scaled(1200), 60)
	var backlogs []float64
	var newcomers sync.WaitGroup
	waits := make(samples, (rounds+49)/100)
	stopProbe, saveProfile, start := k.leader.probe(k.network), k.leader.profile(10), time.Now()
	for round := range rounds {
		time.Sleep(time.Until(start.Add(time.Duration(round) * period)))
		if round%20 == 0 {
			backlogs = append(backlogs, k.leader.metric(urgentQueue))
		}
		if round%100 == 50 {
			newcomers.Go(func() { waits[round/100] = k.installAmidChanges(k.spare[round/100]) })
		}
		turn := round % len(calls)
		calls[turn].Wait()
		links := shuffled[turn*batch:][:batch]
		for _, l := range links {
			l.delay = first[l] * int64(800+random.IntN(401)) / 1000
		}
		calls[turn].Go(k.update("delay", links...))
	}
	end := time.Now()
	for turn := range calls {
		calls[turn].Wait()
	}
	newcomers.Wait()
	k.leader.awaitEmpty(urgentQueue)
	var repaired time.Time
	await(b, "the repairs", func() bool { repaired = time.Now(); return len(k.unmet()) == 0 })
	stopProbe(b)
	saveProfile()

	k.check(b)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(rounds*batch)/end.Sub(start).Seconds(), "changes/s")
	b.ReportMetric(slices.Max(backlogs[:len(backlogs)/2]), "backlog/first-half")
	b.ReportMetric(slices.Max(backlogs[len(backlogs)/2:]), "backlog/second-half")
	b.ReportMetric(milliseconds(repaired.Sub(end)), "ms/last-repair")
	b.ReportMetric(milliseconds(slices.Max(waits)), "ms/slowest-new-intent")
	b.ReportMetric(float64(k.updates.Load()), "updates")
}

// BenchmarkLargeTopology asks for enough paths to fill every cache.
func BenchmarkLargeTopology(b *testing.B) {
	n, random := generate(max(scaled(50_000), 100), max(scaled(500_000), 1000)), rand.New(rand.NewPCG(11, 12))
	r := startReplica(b, "one", "")
	var imports samples
	imports.time(func() { r.ApplyResources(n.resource()) })
	idle := newFleet(b, n.addrs[:100])
	idle.connect(b, r.PCEP)

	for _, kind := range []struct {
		name   string
		metric regentv1.Metric
		weight func(*link) int64
		value  func(*regentv1.PathMetrics) int64
	}{
		{"igp", regentv1.Metric_METRIC_IGP, igpOf, (*regentv1.PathMetrics).GetIgp},
		{"delay", regentv1.Metric_METRIC_DELAY, delayOf, func(m *regentv1.PathMetrics) int64 { return m.GetDelay().AsDuration().Microseconds() }},
	} {
		b.Run(kind.name, func(b *testing.B) {
			var work, baseline samples
			g, stopProbe, saveProfile := n.flatten(kind.weight), r.probe(n), r.profileAs(b.Name(), 5)
			for range scaled(1000) {
				from, to := n.pair(random)
				spec := &regentv1.PathSpec{Headend: n.Nodes[from].GetName(), Endpoint: n.Nodes[to].GetName(), Objectives: []*regentv1.Objective{{Metric: kind.metric}}}
				var least []int64
				var answer *regentv1.ComputePathResponse
				var err error
				baseline.time(func() { least, _ = g.dijkstra(to) })
				work.time(func() { answer, err = r.ComputePath(b.Context(), &regentv1.ComputePathRequest{Spec: spec}) })
				if len(answer.GetPaths()) == 0 || kind.value(answer.GetPaths()[0].GetMetrics()) != least[from] || len(testbed.Labels(answer.GetPaths()[0])) == 0 {
					b.Fatalf("%v got %v and %v; the least is %d", spec, answer, err, least[from])
				}
			}
			stopProbe(b)
			idle.check(b)
			compare(b, work, baseline)
			now, peak := r.resident()
			b.ReportMetric(now/1e6, "resident-MB")
			b.ReportMetric(peak/1e6, "peak-MB")
			b.ReportMetric(milliseconds(imports[0]), "ms/import")
			saveProfile()
		})
	}
}
