package pathcomp

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/regent-pce/regent/internal/ted"
)

// A flexAlgo is a Flexible Algorithm's topology in one data plane (RFC 9350 §13).
type flexAlgo struct {
	flexKey
	definition *ted.Definition
	metric     Metric
	table      *table   // has the algorithm's own values of metric
	routing    *routing // a pruned link weighs infinitely much
	hasZero    bool     // the metric is 0 on some link, where routing counts 1
	*mapping            // if the key is mapped
}

type flexKey struct {
	setup     Setup
	algorithm uint8
	// With domains, a request sees the algorithm mapped, and from two of them; see planeBetween.
	mapped          bool
	head, reference ted.DomainID
}

// A flexCache builds each algorithm's topology when it is first needed.
type flexCache struct {
	mu    sync.Mutex
	built map[flexKey]func() *flexAlgo
	// routings has the latest of each, which a later snapshot keeps if it routes alike.
	routings map[flexKey]*routing
}

func (c *flexCache) successor() *flexCache {
	c.mu.Lock()
	defer c.mu.Unlock()
	return &flexCache{routings: maps.Clone(c.routings)}
}

func (e *Engine) flexAlgo(key flexKey) (*flexAlgo, error) {
	d := e.topo.FlexAlgo(0, key.algorithm)
	switch {
	case e.defines(key.algorithm):
		return e.flex.get(key, func() *flexAlgo { return e.buildFederated(key) }), nil
	case d == nil:
		return nil, fmt.Errorf("algorithm %d has no definition", key.algorithm)
	case len(d.Unsupported) > 0: // RFC 9933 §5.2
		return nil, fmt.Errorf("the winning definition of algorithm %d has %s, which is not supported",
			key.algorithm, strings.Join(d.Unsupported, " and "))
	}
	return e.flex.get(key, func() *flexAlgo { return e.buildFlexAlgo(key, d) }), nil
}

func (c *flexCache) get(key flexKey, build func() *flexAlgo) *flexAlgo {
	c.mu.Lock()
	get := c.built[key]
	if get == nil {
		get = sync.OnceValue(build)
		c.built = set(c.built, key, get)
	}
	c.mu.Unlock()
	return get()
}

// set adds to a map that may be nil.
func set[K comparable, V any](m map[K]V, key K, value V) map[K]V {
	if m == nil {
		m = make(map[K]V)
	}
	m[key] = value
	return m
}

func (e *Engine) buildFlexAlgo(key flexKey, d *ted.Definition) *flexAlgo {
	f := &flexAlgo{flexKey: key, definition: d, metric: metricOf(d.Metric)}
	values, route := slices.Clone(e.sr.unknown), slices.Clone(e.sr.unknown)
	for id := range ted.LinkID(e.topo.NumLinks()) {
		if whyPruned(e.topo, key.setup, key.algorithm, d, id) == "" {
			values[id] = float64(e.topo.FlexMetric(d, id))
			// Links of no cost would make shortest paths loop.
			route[id], f.hasZero = max(values[id], 1), f.hasZero || values[id] == 0
		}
	}
	f.table = e.sr.with(e.topo, f.metric, values)

	c := e.flex
	c.mu.Lock()
	defer c.mu.Unlock()
	if f.routing = c.routings[key]; f.routing == nil || !slices.Equal(f.routing.weight, route) {
		const dataPlanes = 2
		f.routing = newRouting(e.topo, route, forestBytes/dataPlanes/e.topo.NumFlexAlgos())
		c.routings = set(c.routings, key, f.routing)
	}
	return f
}

// metricOf translates the IGP's numbering, which is not PCEP's or ours (RFC 9933 §5.2.2).
func metricOf(t ted.MetricType) Metric {
	switch t {
	case ted.MetricIGP:
		return IGP
	case ted.MetricMinDelay:
		return MinDelay
	case ted.MetricTE:
		return TE
	case ted.MetricBandwidth:
		return BandwidthMetric
	}
	return Metric(t)
}

func takesPart(n *ted.Node, setup Setup, algorithm uint8) bool {
	if setup == SRv6 {
		return n.InSRv6(algorithm)
	}
	return n.InMPLS(algorithm)
}

// whyAbsent says why the algorithm does not have a node, or returns "".
func (f *flexAlgo) whyAbsent(topo *ted.Snapshot, n ted.NodeID) (why string) {
	if f.mapping != nil {
		_, why = f.stanceAt(topo, n)
	} else if !takesPart(topo.Node(n), f.setup, f.algorithm) {
		why = fmt.Sprintf("%s does not take part in algorithm %d", topo.Node(n).Name, f.algorithm)
	}
	return why
}

// whyPruned says why the algorithm does not have a link.
func (f *flexAlgo) whyPruned(topo *ted.Snapshot, id ted.LinkID) string {
	if f.mapping != nil {
		_, why := f.stanceOn(topo, id)
		return why
	}
	return whyPruned(topo, f.setup, f.algorithm, f.definition, id)
}

func whyPruned(topo *ted.Snapshot, setup Setup, algorithm uint8, d *ted.Definition, id ted.LinkID) string {
	for _, n := range []ted.NodeID{topo.Link(id).From, topo.Link(id).To} {
		if !takesPart(topo.Node(n), setup, algorithm) {
			return topo.Node(n).Name + " does not take part"
		}
	}
	return topo.Pruned(d, id)
}

// AlgorithmLinks returns the links that a Flexible Algorithm keeps in either data plane, whether or
// not they are up. It returns false if no domain defines the algorithm.
func (e *Engine) AlgorithmLinks(algorithm uint8) (links []ted.LinkID, defined bool) {
	for id := range ted.LinkID(e.topo.NumLinks()) {
		keptIn := func(in ted.Membership) bool {
			d := e.topo.FlexAlgo(in.Domain, algorithm)
			return d != nil && len(d.Unsupported) == 0 &&
				(whyPruned(e.topo, SRMPLS, algorithm, d, id) == "" || whyPruned(e.topo, SRv6, algorithm, d, id) == "")
		}
		if e.divided() && slices.ContainsFunc(e.topo.Link(id).Domains, keptIn) || !e.divided() && keptIn(ted.Membership{}) {
			links = append(links, id)
		}
	}
	return links, e.defines(algorithm) || e.topo.FlexAlgo(0, algorithm) != nil
}
