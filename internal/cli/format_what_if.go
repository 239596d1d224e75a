package cli

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"google.golang.org/protobuf/proto"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/manifest"
	"github.com/regent-pce/regent/internal/units"
)

// A consequence is an effect in words, each of which can follow "would".
type consequence struct {
	effect    regentv1.Impact_Effect
	one, many string
	count     func(*regentv1.ImpactSummary) int32
}

// consequences are in the order of a report.
var consequences = []consequence{
	{regentv1.Impact_EFFECT_PATH_LOST, "lose its path", "lose their path", (*regentv1.ImpactSummary).GetPathLostCount},
	{regentv1.Impact_EFFECT_NO_PATH, "get no path", "", (*regentv1.ImpactSummary).GetNoPathCount},
	{regentv1.Impact_EFFECT_CONSTRAINT_BROKEN, "break a bound or constraint", "", (*regentv1.ImpactSummary).GetConstraintBrokenCount},
	{regentv1.Impact_EFFECT_NOT_DRAINED, "stay on what is drained", "", (*regentv1.ImpactSummary).GetNotDrainedCount},
	{regentv1.Impact_EFFECT_PROTECTION_LOST, "be left unprotected", "", (*regentv1.ImpactSummary).GetProtectionLostCount},
	{regentv1.Impact_EFFECT_PATH_GAINED, "get a path", "", (*regentv1.ImpactSummary).GetPathGainedCount},
	{regentv1.Impact_EFFECT_RESTORED, "recover", "", (*regentv1.ImpactSummary).GetRestoredCount},
	{regentv1.Impact_EFFECT_MOVED, "be moved by Regent", "", (*regentv1.ImpactSummary).GetMovedCount},
	{regentv1.Impact_EFFECT_REROUTED, "be rerouted by the IGP", "", (*regentv1.ImpactSummary).GetReroutedCount},
	{regentv1.Impact_EFFECT_METRICS_CHANGED, "stay, with other metrics", "", (*regentv1.ImpactSummary).GetMetricsChangedCount},
	{regentv1.Impact_EFFECT_REMOVED, "be removed", "", (*regentv1.ImpactSummary).GetRemovedCount},
}

func (c consequence) words(count int32) string {
	if count == 1 {
		return c.one
	}
	return cmp.Or(c.many, c.one)
}

// scenarioText can follow "if", and is empty for a scenario in which nothing happens.
func scenarioText(s *regentv1.Scenario) string {
	var clauses []string
	add := func(kind noun, names []string, one, many string) {
		const most = 3
		switch names = slices.Compact(names); {
		case len(names) == 1:
			clauses = append(clauses, kind.singular+" "+names[0]+" "+one)
		case len(names) > most:
			clauses = append(clauses, kind.count(len(names))+" "+many)
		case len(names) > 1:
			clauses = append(clauses, kind.plural+" "+andList(names)+" "+many)
		}
	}
	var changed []string
	for _, change := range s.GetLinkChanges() {
		id := change.GetLink().GetId()
		if !slices.Contains(changed, manifest.LinkName(reversed(id))) {
			changed = append(changed, manifest.LinkName(id))
		}
	}
	add(links.noun, mapSlice(s.GetFailedLinks(), manifest.LinkName), "fails", "fail")
	add(nodes.noun, slices.Clone(s.GetFailedNodes()), "fails", "fail")
	add(noun{singular: "SRLG", plural: "SRLGs"}, mapSlice(s.GetFailedSrlgs(), number), "fails", "fail")
	add(links.noun, mapSlice(s.GetDrainedLinks(), manifest.LinkName), "is drained", "are drained")
	add(nodes.noun, slices.Clone(s.GetDrainedNodes()), "is drained", "are drained")
	add(links.noun, mapSlice(s.GetUndrainedLinks(), manifest.LinkName), "is undrained", "are undrained")
	add(nodes.noun, slices.Clone(s.GetUndrainedNodes()), "is undrained", "are undrained")
	add(links.noun, changed, "changes", "change")
	add(policies.noun, mapSlice(s.GetPolicies(), policyID), "is applied", "are applied")
	add(intents.noun, mapSlice(s.GetIntents(), intentID), "is applied", "are applied")
	add(policies.noun, mapSlice(s.GetDeletedPolicies(), policies.trim), "is deleted", "are deleted")
	add(intents.noun, mapSlice(s.GetDeletedIntents(), intents.trim), "is deleted", "are deleted")
	return andList(clauses)
}

func andList(words []string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " and " + words[last]
}

func reportText(scenario *regentv1.Scenario, report *regentv1.WhatIfResponse) string {
	var s sheet
	summary, premise := report.GetSummary(), safe(scenarioText(scenario))
	if summary.GetImpactCount() == 0 {
		fmt.Fprintf(&s, "If %s, none of the %d intents and LSPs would change.\n", premise, summary.GetTotalCount())
	} else {
		fmt.Fprintf(&s, "If %s, %d of %d intents and LSPs would change:\n", premise, summary.GetImpactCount(), summary.GetTotalCount())
	}
	for _, c := range consequences {
		if count := c.count(summary); count > 0 {
			lost := when(c.effect == regentv1.Impact_EFFECT_PATH_LOST, unlessZero(summary.GetLostBandwidthBps(), rate))
			fmt.Fprintf(&s, "  %*d would %s%s\n", len(number(summary.GetImpactCount())), count, c.words(count), aside(lost))
		}
	}
	for _, impact := range report.GetImpacts() {
		s.WriteString("\n")
		s.impact(impact)
	}
	s.omitted(summary.GetImpactCount(), len(report.GetImpacts()))
	s.linkLoads(report)
	return s.String()
}

func (s *sheet) omitted(total int32, shown int) {
	if more := int(total) - shown; more > 0 {
		fmt.Fprintf(s, "\n... and %d more, which \"pcectl what-if --limit\" lists.\n", more)
	}
}

func impactRef(name string) string {
	if router, lsp, isLSP := strings.Cut(strings.TrimPrefix(name, "routers/"), "/lsps/"); isLSP {
		return lsps.ref(router + "/" + lsp)
	}
	return intents.ref(intents.trim(name))
}

func (s *sheet) impact(impact *regentv1.Impact) {
	var effects []string
	for _, c := range consequences {
		if slices.Contains(impact.GetEffects(), c.effect) {
			effects = append(effects, c.one)
		}
	}
	before, after := impact.GetBefore(), impact.GetAfter()
	facts := []string{impact.GetHeadend() + when(impact.GetEndpoint() != "", " to "+impact.GetEndpoint())}
	if bandwidth := cmp.Or(after, before).GetBandwidthBps(); bandwidth > 0 {
		facts = append(facts, rate(bandwidth))
	}
	fmt.Fprintln(s, safe(impactRef(impact.GetName())+aside(strings.Join(facts, ", "))+" would "+cmp.Or(andList(effects), "change")))

	t := table{indent: "  "}
	t.add("why", impact.GetReason())
	shown := shownMetrics(impact)
	for _, side := range []struct {
		title    string
		standing *regentv1.Standing
	}{{"before", before}, {"after", after}} {
		if side.standing != nil && len(side.standing.GetPaths()) == 0 {
			t.add(side.title, "no path")
		}
		for _, held := range side.standing.GetPaths() {
			title := side.title
			if len(before.GetPaths()) > 1 || len(after.GetPaths()) > 1 {
				title += ", " + manifest.Word(held.GetRole())
			}
			same := side.standing == after && slices.ContainsFunc(before.GetPaths(), func(old *regentv1.HeldPath) bool { return proto.Equal(old, held) })
			if same && proto.Equal(before.GetBounds(), after.GetBounds()) {
				t.add(title, "the same")
			} else {
				t.add(append([]string{title}, heldCells(held, side.standing.GetBounds(), shown)...)...)
			}
		}
	}
	_ = t.flush(s) // a Builder does not fail
}

func metricsOf(held *regentv1.HeldPath) *regentv1.PathMetrics {
	return cmp.Or(held.GetPath().GetMetrics(), held.GetTree().GetMetrics())
}

// shownMetrics are the delay, whatever is bounded, and on a path that stays, whatever changes.
func shownMetrics(impact *regentv1.Impact) []string {
	before, after := impact.GetBefore(), impact.GetAfter()
	shown := []string{"delay"}
	add := func(m *regentv1.PathMetrics, wanted func(reading) bool) {
		for _, r := range readings(m) {
			if r.text != "" && wanted(r) && !slices.Contains(shown, r.metric) {
				shown = append(shown, r.metric)
			}
		}
	}
	add(before.GetBounds(), func(reading) bool { return true })
	add(after.GetBounds(), func(reading) bool { return true })
	if slices.Contains(impact.GetEffects(), regentv1.Impact_EFFECT_METRICS_CHANGED) {
		for i, held := range after.GetPaths()[:min(len(before.GetPaths()), len(after.GetPaths()))] {
			add(metricsOf(held), func(r reading) bool {
				return r.metric != "minDelay" && r != readingOf(metricsOf(before.GetPaths()[i]), r.metric)
			})
		}
	}
	return shown
}

func heldCells(held *regentv1.HeldPath, bounds *regentv1.PathMetrics, shown []string) []string {
	if held.GetBroken() {
		return []string{"broken: " + held.GetFault()}
	}
	var values []string
	for _, metric := range shown {
		r, limit := readingOf(metricsOf(held), metric), readingOf(bounds, metric)
		switch {
		case r.text == "":
		case limit.text == "":
			values = append(values, metric+" "+r.text)
		case r.value > limit.value && r.text != limit.text:
			values = append(values, metric+" "+r.text+aside("OVER "+limit.text))
		default:
			values = append(values, metric+" "+r.text+aside("max "+limit.text))
		}
	}
	path := held.GetPath()
	if path == nil {
		return []string{cmp.Or(treeSummary(held.GetTree()), "tree"), strings.Join(values, ", ")}
	}
	spreads := len(path.GetLinks()) > int(path.GetMetrics().GetHops())
	return []string{hops(path) + aside(when(spreads, "and equal-cost")), labelStack(path), strings.Join(values, ", ")}
}

// rate rounds, since a share of equal-cost branches has digits that mean nothing.
func rate(bps int64) string {
	const digits = 4
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(float64(bps), 'g', digits, 64), 64)
	return units.FormatBandwidth(int64(min(rounded, 1e18)))
}

func percent(share float64) string { return fmt.Sprintf("%.0f%%", share) }

// transition writes a value before and after, or once if it stays.
func transition(load *regentv1.LinkLoad, value func(*regentv1.LinkUse) string) string {
	before, after := value(load.GetBefore()), value(load.GetAfter())
	if before == after {
		return before
	}
	return cmp.Or(before, "?") + " -> " + cmp.Or(after, "?")
}

func loadRow(load *regentv1.LinkLoad) []string {
	before, after := load.GetBefore(), load.GetAfter()
	booked := before.GetBookedBps()+after.GetBookedBps() > 0
	var note string
	switch {
	case after.GetDown():
		note = "down"
	case after.ReservableBps != nil && after.GetBookedBps() > after.GetReservableBps():
		note = "OVERBOOKED"
	case before.GetDown():
		note = "up again"
	}
	return []string{
		manifest.LinkName(load.GetLink()),
		transition(load, func(u *regentv1.LinkUse) string { return number(u.GetLspCount()) }),
		transition(load, func(u *regentv1.LinkUse) string { return when(booked, cmp.Or(unlessZero(u.GetBookedBps(), rate), "0")) }),
		transition(load, func(u *regentv1.LinkUse) string {
			return when(booked && u.GetReservableBps() > 0, percent(100*float64(u.GetBookedBps())/float64(u.GetReservableBps())))
		}),
		transition(load, func(u *regentv1.LinkUse) string { return optional(u.ReservableBps, rate) }),
		note,
	}
}

func (s *sheet) linkLoads(report *regentv1.WhatIfResponse) {
	summary, loads := report.GetSummary(), report.GetLinkLoads()
	if len(loads) == 0 {
		return
	}
	title := "Link loads"
	if summary.GetPeakLoadPercentBefore()+summary.GetPeakLoadPercentAfter() > 0 {
		title += aside(fmt.Sprintf("the network's fullest link is %s booked, and would be %s", percent(summary.GetPeakLoadPercentBefore()), percent(summary.GetPeakLoadPercentAfter())))
	}
	s.WriteString("\n")
	s.sparseTable(title, []string{"LINK", "LSPS", "BOOKED", "LOAD", "RESERVABLE", "NOTE"}, mapSlice(loads, loadRow))
	s.omitted(summary.GetLinkLoadCount(), len(loads))
}

func failureName(f *regentv1.FailureHarm) string {
	switch failure := f.GetFailure().(type) {
	case *regentv1.FailureHarm_Link:
		return manifest.LinkName(failure.Link)
	case *regentv1.FailureHarm_Srlg:
		return number(failure.Srlg)
	}
	return f.GetNode()
}

func rankingText(request *regentv1.RankFailuresRequest, ranking *regentv1.RankFailuresResponse) string {
	var s sheet
	word := manifest.Word(request.GetKind())
	kind := strings.Replace(word, "srlg", "SRLG", 1)
	premise := safe(unlessZero(scenarioText(request.GetScenario()), func(text string) string { return "If " + text + ", then " }))
	if ranking.GetTotalCount() == 0 {
		return fmt.Sprintf("%s%s %s that could fail.\n", premise, cmp.Or(when(premise == "", "There is no"), "there is no"), kind)
	}
	fmt.Fprintf(&s, "%s%d of %d single %s failures would lose a path, break a constraint or leave something unprotected.\n\n",
		premise, ranking.GetHarmfulCount(), ranking.GetTotalCount(), kind)
	header := []string{strings.ToUpper(word), "LOST", "BANDWIDTH", "BROKEN", "UNPROTECTED", "ON-DRAINED", "MOVED", "REROUTED", "PEAK-LOAD", "WORST-HIT"}
	s.sparseTable("The worst first", header, mapSlice(ranking.GetFailures(), func(f *regentv1.FailureHarm) []string {
		summary, count := f.GetSummary(), func(n int32) string { return unlessZero(n, number) }
		return []string{
			failureName(f), count(summary.GetPathLostCount()), unlessZero(summary.GetLostBandwidthBps(), rate), count(summary.GetConstraintBrokenCount()),
			count(summary.GetProtectionLostCount()), count(summary.GetNotDrainedCount()), count(summary.GetMovedCount()), count(summary.GetReroutedCount()),
			unlessZero(summary.GetPeakLoadPercentAfter(), percent),
			commas(mapSlice(f.GetWorstImpacts(), func(name string) string { return intents.trim(impactRef(name)) })),
		}
	}))
	s.omitted(ranking.GetTotalCount(), len(ranking.GetFailures()))
	return s.String()
}
