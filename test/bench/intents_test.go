//go:build linux

package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/service"
)

// A demand is for the least IGP cost within a delay, in microseconds.
type demand struct {
	number   int
	from, to int
	bound    int64
}

func (d demand) id() string { return fmt.Sprint("intent-", d.number) }

// leastDelays returns, by destination and then by source, the least delay that any path has.
func (n *network) leastDelays() (least [][]int64) {
	g := n.flatten(delayOf)
	for to := range n.size() {
		delays, _ := g.dijkstra(to)
		least = append(least, delays)
	}
	return least
}

// newDemands bounds each a tenth above the least delay, so that the IGP's path often will not do.
func newDemands(n *network, count int) (demands []demand) {
	random, least := rand.New(rand.NewPCG(7, 8)), n.leastDelays()
	for number := range count {
		from, to := n.pair(random)
		demands = append(demands, demand{number, from, to, least[to][from] * 11 / 10})
	}
	return demands
}

func (n *network) intent(d demand) *regentv1.Resource {
	return &regentv1.Resource{Kind: &regentv1.Resource_Intent{Intent: &regentv1.Intent{Name: "intents/" + d.id(), Spec: &regentv1.PathSpec{
		Headend: n.Nodes[d.from].GetName(), Endpoint: n.Nodes[d.to].GetName(), Color: uint32(1 + d.number),
		Bounds: &regentv1.PathMetrics{Delay: durationpb.New(time.Duration(d.bound) * time.Microsecond)},
	}}}}
}

// A backbone is rf1239 with a router on every node, an etcd and a leader.
type backbone struct {
	*network
	*fleet
	leader  *replica
	etcd    string
	demands []demand // those that were applied
	spare   []demand
}

func startBackbone(b testing.TB) *backbone {
	const spares = 1000
	k := &backbone{network: sprint(b)}
	k.etcd, _ = startServer(b, "etcd")
	k.leader, k.fleet = startReplica(b, "one", k.etcd), newFleet(b, k.addrs)
	k.leader.ApplyResources(k.resource())
	k.connect(b, k.leader.PCEP)
	k.leader.awaitStatus("the routers", func(s *regentv1.ControllerStatus) bool { return int(s.GetSyncedSessions()) == k.size() })
	all := newDemands(k.network, scaled(100_000)+spares)
	k.demands, k.spare = all[spares:], all[:spares]
	return k
}

// install applies the demands in batches of 10,000, and returns how long they took to be installed.
func (k *backbone) install() time.Duration {
	var intents []*regentv1.Resource
	for _, d := range k.demands {
		intents = append(intents, k.intent(d))
	}
	start := time.Now()
	for batch := range slices.Chunk(intents, 10_000) {
		k.leader.ApplyResources(batch...)
	}
	return k.awaitInstalled(k.leader).Sub(start)
}

func (k *backbone) awaitInstalled(r *replica) time.Time {
	return r.awaitStatus("the intents", func(s *regentv1.ControllerStatus) bool { return int(s.GetInstalledIntents()) == len(k.demands) })
}

// addOne applies a spare demand, and returns how long after start a router had it.
func (k *backbone) addOne(r *replica, start time.Time) time.Duration {
	d := k.spare[0]
	k.spare, k.demands = k.spare[1:], append(k.demands, d)
	select {
	case <-k.changed:
	default:
	}
	r.ApplyResources(k.intent(d))
	select {
	case at := <-k.changed:
		return at.Sub(start)
	case <-time.After(patience):
		r.b.Fatalf("%s has not reached its router", d.id())
		return 0
	}
}

// unmet returns the demands whose routers have no path within the bound, although there is one.
func (k *backbone) unmet() (unmet []demand) {
	lsps, least := k.byName(), k.leastDelays()
	for _, d := range k.demands {
		if least[d.to][d.from] <= d.bound && k.follow(d.from, d.to, lsps[d.id()].labels, nil) > d.bound {
			unmet = append(unmet, d)
		}
	}
	return unmet
}

func (k *backbone) checkPaths(b testing.TB) {
	b.Helper()
	if unmet := k.unmet(); len(unmet) > 0 {
		b.Errorf("%d demands are not met, such as %+v", len(unmet), unmet[0])
	}
}

func BenchmarkIntents(b *testing.B) {
	k := startBackbone(b)
	value, err := proto.Marshal(k.intent(k.demands[0]))
	must(b, err)

	b.Run("bulk", func(b *testing.B) {
		var work, baseline samples
		address, server := startServer(b, "etcd")
		raw := dialEtcd(b, address, value)
		baseline.time(func() {
			for range len(k.demands) / 100 {
				raw.put(100)
			}
		})
		server.Stop(os.Kill)
		stopProbe, saveProfile := k.leader.probe(k.network), k.leader.profileAs(b.Name(), 20)
		work = append(work, k.install())
		b.ReportMetric(float64(k.leader.cpu())/float64(len(k.demands)), "CPU-ns/intent")
		stopProbe(b)
		compare(b, work, baseline)
		b.ReportMetric(100*float64(baseline[0])/float64(work[0]), "%-of-rate")
		_, peak := k.leader.resident()
		b.ReportMetric(peak/float64(len(k.demands)), "peak-B/intent")
		saveProfile()
		k.checkPaths(b)
		if k.check(b); int(k.creates.Load()) != len(k.demands) || k.updates.Load() > 0 {
			b.Errorf("%d intents took %d creates and %d updates", len(k.demands), k.creates.Load(), k.updates.Load())
		}
	})

	b.Run("one", func(b *testing.B) {
		defer k.leader.profileAs(b.Name(), 2)()
		var work, baseline samples
		raw, stopProbe := dialEtcd(b, k.etcd, value), k.leader.probe(k.network)
		for range 500 {
			k.awaitInstalled(k.leader)
			baseline.time(func() { raw.put(1) })
			work = append(work, k.addOne(k.leader, time.Now()))
		}
		stopProbe(b)
		k.check(b)
		compare(b, work, baseline)
		k.checkPaths(b)
	})
}

// BenchmarkFailover times a new intent that is given to a standby as the leader is killed.
func BenchmarkFailover(b *testing.B) {
	k := startBackbone(b)
	k.install()
	var overruns samples
	for round := range 3 {
		standby := startReplica(b, fmt.Sprint("standby-", round), k.etcd)
		k.connect(b, standby.PCEP)
		k.awaitInstalled(standby)
		standby.awaitCalm()
		k.leader.awaitCalm()

		stopProbe, saveProfile, start := standby.probe(k.network), standby.profile(5), time.Now()
		k.leader.Stop(os.Kill)
		k.leader = standby
		overruns = append(overruns, k.addOne(standby, start)-service.DefaultLeaseTTL)
		k.awaitInstalled(standby)
		standby.awaitCalm()
		stopProbe(b)
		saveProfile()
		k.lost.Add(int64(-k.size()))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(milliseconds(overruns.median()), "ms/after-TTL")
	b.ReportMetric(milliseconds(slices.Max(overruns)), "ms/after-TTL-at-worst")
	if k.check(b); int(k.creates.Load()) != len(k.demands) || k.updates.Load()+k.removals.Load() > 0 {
		b.Errorf("%d intents took %d creates, %d updates and %d removals", len(k.demands), k.creates.Load(), k.updates.Load(), k.removals.Load())
	}
}
