package pathcomp

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/internal/units"
)

// A filter decides which links may carry a path's traffic.
type filter struct {
	ledger
	app        ted.Application
	flexed     *flexAlgo
	ceilings   [numCeilings]ceiling
	affinities ted.AffinityRule
	barred     *barred // nil if nothing is excluded
	drains     drains
}

// What each of a filter's ceilings is for.
const (
	forBandwidth = iota
	forUtilization
	forReservedUtilization
	forFunction
	numCeilings
)

// filterOf heeds a request's mandatory constraints on links.
func filterOf(p *plane, r *Request) filter {
	f := filter{ledger: ledger{p.topo, r.Priority, r.Free}, app: p.setup.Application(), flexed: p.flexed, affinities: r.Affinities}
	if r.Bandwidth > 0 {
		f.ceilings[forBandwidth] = ceiling{scarcity, -r.Bandwidth}
	}
	if r.MaxUtilization != nil {
		f.ceilings[forUtilization] = ceiling{utilization, *r.MaxUtilization}
	}
	if r.MaxReservedUtilization != nil {
		f.ceilings[forReservedUtilization] = ceiling{reservedUtilization, *r.MaxReservedUtilization}
	}
	f.drains = drainsOf(p.topo, r)
	for _, x := range r.Exclusions {
		if !x.BestEffort {
			f.exclude(x)
		}
	}
	return f
}

func (f *filter) bandwidth() float64 { return -f.ceilings[forBandwidth].most }

// orNil returns nil, which allows every link, if the filter has no rules.
func (f *filter) orNil() *filter {
	if f.flexed == nil && f.barred == nil && !f.drains.heeded && f.ceilings == [numCeilings]ceiling{} && f.affinities == (ted.AffinityRule{}) {
		return nil
	}
	return f
}

func (f *filter) allows(id ted.LinkID) bool {
	if f == nil {
		return true
	}
	if f.flexed != nil && f.flexed.routing.weight[id] == infinity {
		return false
	}
	for _, c := range &f.ceilings {
		if c.gauge != noGauge && !c.admits(f.read(c.gauge, id)) {
			return false
		}
	}
	if f.affinities != (ted.AffinityRule{}) {
		if a := f.topo.Link(id).For(f.app).Affinities; f.affinities.Excludes(a) || f.affinities.LacksAny(a) || f.affinities.LacksAll(a) {
			return false
		}
	}
	return !f.drains.bar(f.topo, id) && (f.barred == nil || !f.barred.has(f, id))
}

// check says what is wrong with the first of some links that is not allowed.
func (f *filter) check(links []ted.LinkID) error {
	for _, id := range links {
		if !f.allows(id) {
			return fmt.Errorf("link %s %s", f.topo.LinkName(id), f.describe(id))
		}
	}
	return nil
}

func (f *filter) describe(id ted.LinkID) string {
	if f.flexed != nil && f.flexed.routing.weight[id] == infinity {
		return fmt.Sprintf("is not in algorithm %d, because %s", f.flexed.algorithm, f.flexed.whyPruned(f.topo, id))
	}
	for _, c := range &f.ceilings {
		switch reading := f.read(c.gauge, id); {
		case c.gauge == noGauge || c.admits(reading):
		case reading == infinity:
			return fmt.Sprint("has no known ", c.gauge)
		case c.gauge == scarcity:
			return fmt.Sprintf("can reserve %s, not %s", formatBandwidth(math.Floor(-reading)), formatBandwidth(-c.most))
		default:
			return fmt.Sprintf("has a %v of %s, over the limit of %s", c.gauge, formatPercent(reading), formatPercent(c.most))
		}
	}
	switch a, rule := f.topo.Link(id).For(f.app).Affinities, &f.affinities; {
	case rule.Excludes(a):
		return "has the excluded affinity " + f.names(a.And(rule.ExcludeAny))
	case rule.LacksAny(a):
		return "has none of the affinities " + f.names(rule.IncludeAny)
	case rule.LacksAll(a):
		return "does not have all of the affinities " + f.names(rule.IncludeAll)
	}
	switch link := f.topo.Link(id); {
	case !f.drains.bar(f.topo, id):
	case link.Drained:
		return "is drained"
	default:
		return "leaves the drained node " + f.topo.Node(link.From).Name
	}
	i := slices.IndexFunc(f.barred.exclusions, func(x Exclusion) bool { return f.touches(&x, id) })
	return "touches the excluded " + f.barred.exclusions[i].Name
}

// affinityRules returns the filter's affinities in words.
func (f *filter) affinityRules() string {
	var rules []string
	add := func(rule string, set ted.Affinities) {
		if !set.Empty() {
			rules = append(rules, rule+" "+f.names(set))
		}
	}
	add("exclude", f.affinities.ExcludeAny)
	add("include any of", f.affinities.IncludeAny)
	add("include all of", f.affinities.IncludeAll)
	return strings.Join(rules, "; ")
}

func (f *filter) names(set ted.Affinities) string {
	return strings.Join(f.topo.AffinityNames(set), ", ")
}

func formatBandwidth(bps float64) string {
	const most = 1 << 62 // far beyond any link, and safely an int64
	return units.FormatBandwidth(int64(math.Ceil(min(bps, most))))
}

// barred is some exclusions, merged and sorted for quick look-ups. It never changes,
// so copies of a filter can share it.
type barred struct {
	exclusions []Exclusion
	nodes      []ted.NodeID
	links      []ted.LinkID
	srlgs      []uint32
}

func (f *filter) exclude(x Exclusion) {
	var old barred
	if f.barred != nil {
		old = *f.barred
	}
	f.barred = &barred{
		exclusions: append(slices.Clip(old.exclusions), x),
		nodes:      union(old.nodes, x.Nodes), links: union(old.links, x.Links), srlgs: union(old.srlgs, x.SRLGs),
	}
}

func union[T ~int32 | ~uint32](sorted, more []T) []T {
	if len(more) == 0 {
		return sorted
	}
	all := slices.Concat(sorted, more)
	slices.Sort(all)
	return slices.Compact(all)
}

func inSorted[T ~int32 | ~uint32](sorted []T, value T) bool {
	_, found := slices.BinarySearch(sorted, value)
	return found
}

func (b *barred) has(f *filter, id ted.LinkID) bool {
	l := f.topo.Link(id)
	return inSorted(b.links, id) || inSorted(b.nodes, l.From) || inSorted(b.nodes, l.To) ||
		slices.ContainsFunc(l.For(f.app).SRLGs, func(group uint32) bool { return inSorted(b.srlgs, group) })
}

func (f *filter) touches(x *Exclusion, id ted.LinkID) bool {
	l := f.topo.Link(id)
	return slices.Contains(x.Links, id) || slices.Contains(x.Nodes, l.From) || slices.Contains(x.Nodes, l.To) ||
		slices.ContainsFunc(l.For(f.app).SRLGs, func(group uint32) bool { return slices.Contains(x.SRLGs, group) })
}
