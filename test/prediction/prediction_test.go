package prediction_test

import (
	"flag"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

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
						t.Fatalf("only %d of %d predictions were without a race", exact, tries)
					}
					if l.try(l.failure(), seen) {
						exact++
					}
				}
				l.try(l.drain(), seen)
				l.try(l.newMetric(), seen)
				l.try(l.edit(), seen)
			})
		})
	}
	labs.Wait()
	t.Log(seen.counts)
	for _, what := range []string{
		"failed_links", "failed_nodes", "failed_srlgs", "drained_nodes", "link_changes", "intents", "deleted_intents",
		"NOT_DRAINED", "PATH_LOST", "CONSTRAINT_BROKEN", "PROTECTION_LOST", "MOVED", "REROUTED", "REMOVED",
		"moved for room", "moved after the hold-down", "moved for its group", "moved tree", "moved delegated LSP", "undelegated",
	} {
		if seen.counts[what] == 0 && !t.Failed() && int(*networks)**failures >= 50 {
			t.Errorf("no failure tried this: %s", what)
		}
	}
}

// try reports whether a change was predicted exactly, and leaves paths where its end puts them, so each meets another network.
// It makes the change again while the machine is too slow for that, so the load has no say in which changes are tried.
func (l *lab) try(c change, seen *tally) (exact bool) {
	const most = 30
	for range most {
		raced, slow := l.rehearse(c, seen)
		c.end()
		if l.awaitQuiet(); raced || !slow {
			return !raced
		}
	}
	l.t.Fatalf("the repairs after %v took over %v, %d times", c.scenario, reviewAfter, most)
	return false
}

// rehearse asks what a change would do, makes it happen, and compares. The report is held only to the LSPs without
// bandwidth if it warns of a race for that, or if repairs were so slow that better paths were sought before they had freed any.
func (l *lab) rehearse(c change, seen *tally) (raced, slow bool) {
	was, viewed := l.observe(), l.view()
	report, err := l.WhatIf(l.t.Context(), &regentv1.WhatIfRequest{Scenario: c.scenario, MaxImpacts: 1000, MaxLinkLoads: 1000})
	l.must(err)
	warnings := report.GetWarnings()
	raced = len(warnings) > 0
	unexpected := slices.ContainsFunc(warnings, func(w string) bool { return !strings.HasPrefix(w, "the order") })
	if lines := was.differences(was.with(report, false)); len(lines) > 0 || unexpected {
		l.t.Fatalf("before %v, with the warnings %q:\n%s", c.scenario, warnings, strings.Join(lines, "\n"))
	}

	c.happen()
	slow = l.awaitRepaired().Sub(l.told) >= reviewAfter
	l.awaitQuiet()
	want := was.with(report, true)
	testenv.Eventually(l.t, func() error {
		lines := slices.Concat(l.observe().differences(want), l.view().differences(viewed, report))
		if raced || slow {
			lines = slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, "/wide-") || strings.Contains(line, " on ") })
		}
		if len(lines) > 0 {
			return fmt.Errorf("after %v:\n%s", c.scenario, strings.Join(lines, "\n"))
		}
		return nil
	})
	if raced || slow {
		seen.add(pick(raced, "raced", "slow"))
		report.Impacts = slices.DeleteFunc(report.Impacts, func(i *regentv1.Impact) bool { return i.GetBefore().GetBandwidthBps() > 0 })
	} else {
		for field := range c.scenario.ProtoReflect().Range {
			seen.add(string(field.Name()))
		}
	}
	l.checkEffects(report, was, l.observe())
	seen.note(report)
	return raced, slow
}

// checkEffects works out from the routers, and from which intents are left, what each effect should be.
func (l *lab) checkEffects(report *regentv1.WhatIfResponse, was, is observation) {
	l.t.Helper()
	statuses := l.view().statuses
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
		_, exists := statuses[name]
		removed := !exists && strings.HasPrefix(name, "intents/")
		want := map[regentv1.Impact_Effect]bool{regentv1.Impact_EFFECT_PATH_LOST: carried && !carries && !removed, regentv1.Impact_EFFECT_REMOVED: removed}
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

func (t *tally) note(report *regentv1.WhatIfResponse) {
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
