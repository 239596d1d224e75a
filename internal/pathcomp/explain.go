package pathcomp

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/regent-pce/regent/internal/ted"
)

// explain says why a query has no path, by finding what must be relaxed to get one.
func (q *query) explain() *NoPathError {
	q.fund(q.budget, q.budget/4)
	if g := functionGauges[q.request.Function]; g != noGauge {
		if _, err := q.minimising(q.objectives[0], q.bounds).solve(); err == nil {
			return &NoPathError{Reason: fmt.Sprintf("the objective function needs every link's %v, and no path %s has that", g, q.ends())}
		}
	}
	unbounded := q.minimising(Hops, Values{})
	if q.bounds != (Values{}) && unbounded.mayHavePath() && q.connected(q.needs, &q.filter) {
		return q.explainBounds()
	}
	plain := filter{ledger: q.filter.ledger, flexed: q.flexed}
	switch {
	case !q.connected(nil, nil):
		return &NoPathError{Reason: "the nodes are disconnected: no links that are up lead " + q.ends()}
	case !q.connected(nil, &plain):
		return &NoPathError{Reason: fmt.Sprintf("no links of algorithm %d lead %s%s", q.algorithm, q.ends(), q.barredDomains(&plain)), Blamed: BlameAlgorithm}
	case !q.connected(q.needs, &plain):
		return q.explainMetrics(&plain)
	case !q.connected(q.needs, &q.filter):
		return q.explainFilter()
	}
	return unbounded.explainSteering()
}

func (q *query) ends() string { return fmt.Sprintf("from %s to %s", q.name(q.from), q.name(q.to)) }

// mayHavePath is false only where there is proof.
func (q *query) mayHavePath() bool {
	_, err := q.solve()
	return !errors.Is(err, errNone)
}

func (q *query) explainMetrics(f *filter) *NoPathError {
	lacking := slices.DeleteFunc(slices.Clone(q.needs), func(m Metric) bool { return q.connected([]Metric{m}, f) })
	if len(lacking) == 0 {
		lacking = slices.DeleteFunc(slices.Clone(q.needs), func(m Metric) bool { return m == Hops })
	}
	slices.Sort(lacking)
	var names []string
	var unmet []Metric
	for _, m := range lacking {
		if names = append(names, q.metricName(m)); q.bounds.has(m) {
			unmet = append(unmet, m)
		}
	}
	return &NoPathError{Reason: fmt.Sprintf("every path %s has a link whose %s is unknown", q.ends(), strings.Join(names, " or ")), Unmet: unmet}
}

// A linkRule is one of the things that a filter asks of a link.
type linkRule struct {
	blame Constraints
	name  string
	slot  int // of its ceiling, or -1
	lift  func(*filter)
}

func (q *query) linkRules() []linkRule {
	var rules []linkRule
	for slot, blame := range []Constraints{BlameBandwidth, BlameUtilization, BlameReservedUtilization} {
		c := q.filter.ceilings[slot]
		if c.gauge == noGauge {
			continue
		}
		name := fmt.Sprintf("%v at most %s", c.gauge, formatPercent(c.most))
		if slot == forBandwidth {
			name = "bandwidth of " + formatBandwidth(-c.most)
		}
		rules = append(rules, linkRule{blame, name, slot, func(f *filter) { f.ceilings[slot] = ceiling{} }})
	}
	if names := q.filter.affinityRules(); names != "" {
		rules = append(rules, linkRule{BlameAffinities, "the affinities (" + names + ")", -1, func(f *filter) { f.affinities = ted.AffinityRule{} }})
	}
	if q.filter.barred != nil {
		var names []string
		for _, x := range q.filter.barred.exclusions {
			names = append(names, x.Name)
		}
		rules = append(rules, linkRule{BlameExclusions, "the exclusions (" + brief(names) + ")", -1, func(f *filter) { f.barred = nil }})
	}
	if q.filter.drains.heeded {
		rules = append(rules, linkRule{0, "the drains (" + brief(drainNames(q.topo)) + ")", -1, func(f *filter) { f.drains = drains{} }})
	}
	return rules
}

// explainFilter blames the first rule whose lifting would connect the ends, or else all.
func (q *query) explainFilter() *NoPathError {
	all, names := new(NoPathError), []string(nil)
	for _, rule := range q.linkRules() {
		f := q.filter
		rule.lift(&f)
		switch {
		case !q.connected(q.needs, &f):
			all.Blamed, names = all.Blamed|rule.blame, append(names, rule.name)
		case rule.slot < 0:
			return &NoPathError{Reason: fmt.Sprintf("no path %s meets %s", q.ends(), rule.name), Blamed: rule.blame}
		default:
			return &NoPathError{Reason: rule.name + " is not possible; " + q.describeLowest(rule.slot), Blamed: rule.blame}
		}
	}
	all.Reason = fmt.Sprintf("no path %s meets %s", q.ends(), strings.Join(names, " and "))
	return all
}

// describeLowest gives the nearest value of a ceiling that would work.
func (q *query) describeLowest(slot int) string {
	g := q.filter.ceilings[slot].gauge
	levels := q.connectingLevels(slot, g)
	if len(levels) == 0 || (g == scarcity && levels[0] == 0) {
		if g == scarcity {
			return fmt.Sprintf("every path %s has a link whose free bandwidth is unknown or 0", q.ends())
		}
		return fmt.Sprintf("every path %s has a link whose %v is unknown", q.ends(), g)
	}
	caveat := ""
	_, level, err := q.minimising(q.objectives[0], q.bounds).lowest(slot, g)
	if err != nil || (g == scarcity && level == 0) {
		level, caveat = levels[0], ", if other constraints are relaxed too"
	}
	if g == scarcity {
		return "the best is " + formatBandwidth(math.Floor(-level)) + caveat
	}
	return "the best is " + formatPercent(level) + caveat
}

// explainSteering is for a query without bounds whose ends are connected.
func (q *query) explainSteering() *NoPathError {
	lifted := *q
	if lifted.anyHeader = true; q.setup == SRv6 {
		if a, err := lifted.solve(); err == nil {
			return &NoPathError{Reason: fmt.Sprintf("every SRv6 list %s is too long for some router; for one, %v", q.ends(), q.checkHeader(a.paths[0].Segments))}
		}
	}
	if word, ok := map[Protection]string{ProtectedMandatory: "protected", UnprotectedMandatory: "unprotected"}[q.protection]; ok {
		if lifted.protection = UnprotectedPreferred; lifted.mayHavePath() {
			return &NoPathError{Reason: fmt.Sprintf("no path %s has only %s SIDs", q.ends(), word), Blamed: BlameProtection}
		}
	}
	if lifted.waypoints = nil; len(q.waypoints) > 0 && lifted.mayHavePath() {
		return lifted.explainWaypoints(q.waypoints)
	}
	reason := &NoPathError{Reason: lifted.explainSIDs()}
	if q.keeps {
		reason.Blamed = BlameAlgorithm
	}
	return reason
}

// explainWaypoints blames the first waypoint that cannot be added to those before it.
func (q *query) explainWaypoints(all []Waypoint) *NoPathError {
	n, before := 1, q.from
	for ; n < len(all); n++ {
		if q.waypoints = all[:n]; !q.mayHavePath() {
			break
		}
		before = all[n-1].Node
	}
	reason := fmt.Sprintf("no path %s can pass the waypoint %s", q.ends(), q.name(all[n-1].Node))
	if all[n-1].Strict {
		reason += " one link"
	}
	if all[n-1].Strict || n > 1 {
		reason += " after " + q.name(before)
	}
	if q.setup == RSVPTE {
		reason += " without passing a node twice"
	}
	return &NoPathError{Reason: reason, Blamed: BlameWaypoints}
}

func (q *query) explainSIDs() string {
	if q.setup == RSVPTE {
		return "nodes or links lack the addresses to name a route " + q.ends()
	}
	reason := "nodes or links lack the SIDs to steer traffic " + q.ends()
	w := q.walker()
	defer w.release()
	if _, err := w.prefix(&q.plane, q.from, q.to); err != nil {
		return fmt.Sprintf("%s: %v", reason, err)
	}
	if err := q.filter.check(w.links); err != nil {
		return fmt.Sprintf("%s off the IGP's path, where %v", reason, err)
	}
	return reason + " off the IGP's path, where a link lacks a metric"
}

// brief joins some names, or the first and last few.
func brief(names []string) string {
	const few = 3
	if left := len(names) - 2*few; left > 1 {
		names = slices.Replace(names, few, len(names)-few, fmt.Sprintf("%d more", left))
	}
	return strings.Join(names, ", ")
}
