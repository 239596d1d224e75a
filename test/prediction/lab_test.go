// Package prediction_test holds what-if to what then happens on simulated routers.
package prediction_test

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"google.golang.org/protobuf/types/known/durationpb"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/service"
	"github.com/regent-pce/regent/internal/sim"
	"github.com/regent-pce/regent/internal/testbed"
	"github.com/regent-pce/regent/pkg/pcep"
)

const (
	// holdDown leaves repairs the time to end before better paths are sought, as they have in production.
	holdDown = 2 * time.Second
	// reviewAfter is how long after a change they are sought.
	reviewAfter = holdDown / 4
	gigabit     = 1_000_000_000
	srlgs       = 12
)

// A lab is a controller, and a simulated router on each node of GEANT.
type lab struct {
	*testbed.Replica
	t        *testing.T
	random   *rand.Rand
	topology *regentv1.Topology
	network  *sim.Network
	// bounds are the delays that intents and routers' own LSPs must keep within, by the name of an impact.
	bounds map[string]time.Duration
	// told is when the controller was last told of a change.
	told  time.Time
	turns uint32
}

func (l *lab) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func startLab(t *testing.T, seed uint64) *lab {
	l := &lab{t: t, random: rand.New(rand.NewPCG(seed, 0)), topology: testbed.ImportRepetita(t, "Geant2012"), bounds: map[string]time.Duration{}}
	for _, link := range l.topology.GetLinks() {
		if id := link.GetId(); id.GetFromNode() < id.GetToNode() && l.random.IntN(2) == 0 {
			link.Srlgs = []uint32{1 + l.random.Uint32N(srlgs)}
		}
		link.BandwidthBps = new(int64(10 * gigabit))
	}
	// A third of the routers take no protection LSP, so Regent keeps that path ready.
	config := sim.Config{Options: sim.Options{MaxBackoff: 20 * time.Millisecond}, PerRouter: map[string]sim.Options{}}
	for i, node := range l.topology.GetNodes() {
		if i%3 == 0 {
			config.PerRouter[node.GetName()] = sim.Options{MaxBackoff: 20 * time.Millisecond, NoAssociationTypes: true}
		}
	}
	var err error
	l.network, err = sim.New(l.topology, config)
	l.must(err)
	tuning := testbed.QuickTuning()
	tuning.HoldDown, tuning.MoveRate = holdDown, 1e6
	l.Replica = testbed.Start(t, service.Config{Tuning: tuning, LeaseTTL: time.Minute, Logger: slog.New(slog.DiscardHandler)})
	t.Cleanup(func() {
		l.network.Close()
		for _, violation := range l.network.Violations() {
			t.Errorf("violation: %v", violation)
		}
	})
	l.ApplyResources(&regentv1.Resource{Kind: &regentv1.Resource_Topology{Topology: l.topology}})
	l.configureLSPs()
	l.must(l.network.Connect(l.PCEPAddr()))
	l.awaitSessions(len(l.network.Routers()))
	l.applyIntents()
	l.awaitQuiet()
	return l
}

func (l *lab) node() string {
	return l.topology.GetNodes()[l.random.IntN(len(l.topology.GetNodes()))].GetName()
}

// ends returns a spec between two nodes, and the path that the IGP gives it.
func (l *lab) ends() (*regentv1.PathSpec, *regentv1.Path) {
	for {
		spec := &regentv1.PathSpec{Headend: l.node(), Endpoint: l.node()}
		if spec.GetHeadend() != spec.GetEndpoint() {
			found, err := l.ComputePath(l.t.Context(), &regentv1.ComputePathRequest{Spec: spec})
			l.must(err)
			return spec, found.GetPaths()[0]
		}
	}
}

// loosely returns a bound that a short detour meets and a long one breaks.
func loosely(path *regentv1.Path) time.Duration {
	return (path.GetMetrics().GetDelay().AsDuration() * 5 / 4).Truncate(time.Millisecond) + time.Millisecond
}

// configureLSPs gives routers LSPs of their own, of which they delegate every other.
func (l *lab) configureLSPs() {
	for i := range 10 {
		spec, path := l.ends()
		config := sim.LSPConfig{Name: fmt.Sprint("own-", i), Endpoint: spec.GetEndpoint(), Labels: testbed.Labels(path), Delegate: i%2 == 0}
		router := l.network.Router(spec.GetHeadend())
		config.Objective, config.Bounds = pcep.MetricIGP, map[pcep.MetricType]float32{pcep.MetricDelay: float32(loosely(path).Microseconds())}
		l.bounds[lspName(router, config.Name)] = loosely(path)
		l.must(router.AddLSP(config))
	}
}

func (l *lab) applyIntents() {
	kinds := []struct {
		name  string
		count int
		shape func(spec *regentv1.PathSpec, path *regentv1.Path, i int)
	}{
		{"plain", 10, func(*regentv1.PathSpec, *regentv1.Path, int) {}},
		{"fast", 10, func(spec *regentv1.PathSpec, _ *regentv1.Path, _ int) {
			spec.Objectives = []*regentv1.Objective{{Metric: regentv1.Metric_METRIC_DELAY}}
		}},
		{"bounded", 14, func(spec *regentv1.PathSpec, path *regentv1.Path, _ int) {
			spec.Bounds = &regentv1.PathMetrics{Delay: durationpb.New(loosely(path))}
		}},
		{"wide", 14, func(spec *regentv1.PathSpec, _ *regentv1.Path, i int) {
			spec.BandwidthBps, spec.SetupPriority = int64(3+i%4)*gigabit, new(uint32(7-i%2*4))
		}},
		{"protected", 12, func(spec *regentv1.PathSpec, _ *regentv1.Path, i int) {
			spec.Protection = &regentv1.Protection{Disjoint: &regentv1.Disjointness{Node: i%2 == 0}}
		}},
		{"apart", 8, func(spec *regentv1.PathSpec, _ *regentv1.Path, i int) {
			spec.DisjointGroup = &regentv1.DisjointGroup{Name: fmt.Sprint("pair-", i/2)}
		}},
		{"signalled", 4, func(spec *regentv1.PathSpec, _ *regentv1.Path, _ int) {
			spec.SetupType = regentv1.SetupType_SETUP_TYPE_RSVP_TE
		}},
		{"tree", 2, func(spec *regentv1.PathSpec, _ *regentv1.Path, _ int) {
			leaves := slices.Compact(slices.Sorted(slices.Values([]string{spec.GetEndpoint(), l.node(), l.node(), l.node()})))
			spec.Endpoint, spec.Endpoints = "", slices.DeleteFunc(leaves, func(leaf string) bool { return leaf == spec.GetHeadend() })
		}},
	}
	var color uint32
	for _, kind := range kinds {
		for i := range kind.count {
			spec, path := l.ends()
			if kind.shape(spec, path, i); spec.GetEndpoint() != "" {
				color++
				spec.Color = color
			}
			name := fmt.Sprintf("intents/%s-%d", kind.name, i)
			if bound := spec.GetBounds().GetDelay(); bound != nil {
				l.bounds[name] = bound.AsDuration()
			}
			// One at a time, or where they contend the seed would not decide who gets what.
			l.ApplyResources(&regentv1.Resource{Kind: &regentv1.Resource_Intent{Intent: &regentv1.Intent{Name: name, Spec: spec}}})
			l.awaitNonePending()
		}
	}
}
