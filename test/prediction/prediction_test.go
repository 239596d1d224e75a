package prediction_test

import (
	"errors"
	"flag"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/testenv"
)

var (
	seed     = flag.Uint64("seed", 1, "the seed of the first network")
	networks = flag.Uint64("networks", defaultNetworks(), "how many networks to try, side by side")
	failures = flag.Int("failures", 5, "how many failures to predict exactly in each")
)

// defaultNetworks is only a sample under the race detector, which takes five times as long.
func defaultNetworks() uint64 {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		return 1
	}
	return 10
}

// A tally counts what the failures have done, to show that they try everything.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) add(what string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.counts[what]++
}

func TestPredictionIsWhatHappens(t *testing.T) {
	testenv.Shared(t, "topologies/repetita/Geant2012.graph")
	seen := &tally{counts: map[string]int{}}
	// They mostly wait for the hold-down, so they are not held to -parallel.
	var labs sync.WaitGroup
	for n := range *networks {
		labs.Go(func() {
			t.Run(fmt.Sprint("seed-", *seed+n), func(t *testing.T) {
				l := startLab(t, *seed+n)
				for exact, tries := 0, 0; exact < *failures; tries++ {
					if tries == 4**failures {
						t.Fatalf("only %d of %d predictions were sure", exact, tries)
					}
					if l.failAndMend(seen) {
						exact++
					}
				}
				l.drain(seen)
			})
		})
	}
	labs.Wait()
	t.Log(seen.counts)
	for _, what := range []string{
		"failed_links", "failed_nodes", "failed_srlgs", "NOT_DRAINED", "PATH_LOST", "CONSTRAINT_BROKEN", "PROTECTION_LOST", "MOVED", "REROUTED",
		"moved for room", "moved after the hold-down", "moved for its group", "moved tree", "moved delegated LSP", "undelegated",
	} {
		if seen.counts[what] == 0 && !t.Failed() && int(*networks)**failures >= 50 {
			t.Errorf("no failure tried this: %s", what)
		}
	}
}

// failAndMend leaves paths where the mending puts them, so each failure meets another network.
func (l *lab) failAndMend(seen *tally) (exact bool) {
	scenario, hits := l.failure()
	exact = l.rehearse(scenario, seen, func() { l.setDown(hits, true, scenario.GetFailedNodes()) })
	for _, node := range scenario.GetFailedNodes() {
		l.network.Router(node).Reconnect()
	}
	l.setDown(hits, false, nil)
	l.awaitQuiet()
	return exact
}

func (l *lab) drain(seen *tally) {
	node := l.topology.GetLinks()[l.random.IntN(len(l.topology.GetLinks()))].GetId().GetFromNode()
	l.rehearse(&regentv1.Scenario{DrainedNodes: []string{node}}, seen, func() {
		l.told = time.Now()
		l.ApplyResources(&regentv1.Resource{Kind: &regentv1.Resource_Drain{Drain: &regentv1.Drain{Name: "drains/work", Spec: &regentv1.DrainSpec{Node: node, MovesPerSecond: 200}}}})
	})
}

// rehearse asks what a scenario would do, makes it happen, and compares. If the report warns that bandwidth
// goes to whoever is first, it is held only to the LSPs that have none, and is not exact.
func (l *lab) rehearse(scenario *regentv1.Scenario, seen *tally, happen func()) (exact bool) {
	l.awaitHeard()
	was, viewed := l.observe(), l.view()
	report, err := l.WhatIf(l.t.Context(), &regentv1.WhatIfRequest{Scenario: scenario, MaxImpacts: 1000, MaxLinkLoads: 1000})
	l.must(err)
	warnings := report.GetWarnings()
	exact = len(warnings) == 0
	if lines := was.differences(was.with(report, false)); len(lines) > 0 || (!exact && !strings.HasPrefix(warnings[0], "the order")) {
		l.t.Fatalf("before %v, with the warnings %q:\n%s", scenario, warnings, strings.Join(lines, "\n"))
	}

	happen()
	l.awaitNonePendingOrAway()
	// On a machine so slow that better paths were sought before the repairs had freed their bandwidth, the same holds.
	exact = exact && time.Since(l.told) < holdDown/4
	l.awaitQuiet()
	want := was.with(report, true)
	testenv.Eventually(l.t, func() error {
		lines := slices.Concat(l.observe().differences(want), l.view().differences(viewed, report))
		if !exact {
			lines = slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, "/wide-") || strings.Contains(line, " on ") })
		}
		if len(lines) > 0 {
			return fmt.Errorf("after %v:\n%s", scenario, strings.Join(lines, "\n"))
		}
		return nil
	})
	if !exact {
		seen.add("not exact")
		return false
	}
	l.checkEffects(report, was, l.observe())
	seen.note(scenario, report)
	return true
}

// awaitQuiet waits until routers have been sent nothing for longer than it takes to find a better path and move to it.
func (l *lab) awaitQuiet() {
	l.t.Helper()
	since, commands := time.Now(), l.network.CommandCount()
	testenv.Eventually(l.t, func() error {
		if now := l.network.CommandCount(); now != commands {
			since, commands = time.Now(), now
		}
		if time.Since(since) < holdDown*3/2 {
			return errors.New("routers are still being sent changes")
		}
		return nil
	})
	l.awaitNonePendingOrAway()
}

func (l *lab) awaitNonePendingOrAway() {
	l.t.Helper()
	testenv.Eventually(l.t, func() error {
		list, err := l.ListIntents(l.t.Context(), &regentv1.ListIntentsRequest{Filter: `status.state = PENDING AND status.reason != "*no PCEP session"`})
		if len(list.GetIntents()) > 0 {
			return fmt.Errorf("still pending: %v", list.GetIntents()[0])
		}
		return err
	})
}

// checkEffects works out from the routers alone what each effect should be.
func (l *lab) checkEffects(report *regentv1.WhatIfResponse, was, is observation) {
	l.t.Helper()
	for _, impact := range report.GetImpacts() {
		name := impact.GetName()
		old, carried := was.carrier(name)
		now, carries := is.carrier(name)
		var moved, rerouted bool
		for lsp, h := range is.lsps {
			if before := was.lsps[lsp]; h.owner == name && carries && carried {
				moved, rerouted = moved || h.route != before.route, rerouted || (h.route == before.route && h.up && before.up && h.links != before.links)
			}
		}
		want := map[regentv1.Impact_Effect]bool{regentv1.Impact_EFFECT_PATH_LOST: carried && !carries}
		switch {
		case strings.Contains(name, "tree"):
			want[regentv1.Impact_EFFECT_PATH_LOST] = len(strings.Fields(now.links)) < len(strings.Fields(old.links))
		case !slices.ContainsFunc(slices.Concat(impact.GetBefore().GetPaths(), impact.GetAfter().GetPaths()), func(p *regentv1.HeldPath) bool { return p.GetLsp() == "" }):
			want[regentv1.Impact_EFFECT_MOVED], want[regentv1.Impact_EFFECT_REROUTED] = moved, rerouted
		}
		if bound, bounded := l.bounds[name]; bounded {
			want[regentv1.Impact_EFFECT_CONSTRAINT_BROKEN] = carries && now.delay > bound
		}
		for effect, wanted := range want {
			if slices.Contains(impact.GetEffects(), effect) != wanted {
				l.t.Errorf("%s went from %+v to %+v, and has the effects %v", name, old, now, impact.GetEffects())
			}
		}
	}
}

func (t *tally) note(scenario *regentv1.Scenario, report *regentv1.WhatIfResponse) {
	for field := range scenario.ProtoReflect().Range {
		t.add(string(field.Name()))
	}
	for _, impact := range report.GetImpacts() {
		for _, effect := range impact.GetEffects() {
			t.add(strings.TrimPrefix(effect.String(), "EFFECT_"))
		}
		moved, why := slices.Contains(impact.GetEffects(), regentv1.Impact_EFFECT_MOVED), impact.GetReason()
		for what, is := range map[string]bool{
			"moved for room":            moved && strings.Contains(why, "no room"),
			"pre-empted":                moved && strings.Contains(why, "pre-empted"),
			"moved after the hold-down": moved && strings.Contains(why, "hold-down"),
			"moved for its group":       moved && strings.Contains(why, "its group"),
			"moved tree":                moved && impact.GetEndpoint() == "",
			"moved delegated LSP":       moved && strings.HasPrefix(impact.GetName(), "routers/"),
			"undelegated":               impact.GetUndelegated(),
		} {
			if is {
				t.add(what)
			}
		}
	}
}
