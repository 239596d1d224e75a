package pathcomp

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/regent-pce/regent/internal/ted"
)

// A query points to its request, which would otherwise be most of the garbage of a check.
var spareRequests = sync.Pool{New: func() any { return new(Request) }}

// Check says why a path does not meet a request. What the request only prefers does
// not count. The path must come from this engine, usually from Follow; if it passes,
// it is returned in a form that Gain can compare with Compute's, and otherwise as it is.
func (e *Engine) Check(request Request, p Path) (Path, error) {
	r := spareRequests.Get().(*Request)
	defer spareRequests.Put(r)
	*r = request
	if err := r.Validate(e.topo); err != nil {
		return p, err
	}
	under := func(algorithm *Algorithm) (Path, error) {
		q, err := e.queryOf(r, algorithm)
		if err != nil {
			return p, err
		}
		return q.judge(p)
	}
	judged, err := under(r.Algorithm)
	if err != nil && r.Algorithm != nil && !r.Algorithm.Strict {
		return under(nil)
	}
	return judged, err
}

// judge returns a path as an answer to the query, or else as it is, and its fault.
func (q *query) judge(p Path) (Path, error) {
	if len(p.Segments) == 0 {
		return p, errNoHops
	}
	w := q.walker()
	defer w.release()
	for _, segments := range p.lists() {
		if err := q.checkEnds(segments); err != nil {
			return p, err
		}
		if err := q.checkSIDs(segments); err != nil {
			return p, err
		}
		if err := q.checkExplicit(w, segments); err != nil {
			return p, err
		}
		if err := q.checkLinks(w, segments); err != nil {
			return p, err
		}
	}
	judged := q.assess(w, p)
	if err := q.checkBounds(&judged); err != nil {
		return p, err
	}
	return judged, nil
}

// assess fills in how a path answers the query.
func (q *query) assess(w *walker, p Path) Path {
	p.Objective, p.Algorithm, p.HasAlgorithm = q.objectives[0], q.algorithm, q.keeps
	p.Defined, p.Unavoided, p.strain = q.defined, nil, 0
	g := functionGauges[q.request.Function]
	if g != noGauge {
		p.strain = -infinity
	}
	p.Values = w.values(q.table, &p, func() {
		for i := range q.request.Exclusions {
			x := &q.request.Exclusions[i]
			if x.BestEffort && slices.ContainsFunc(w.links, func(id ted.LinkID) bool { return q.filter.touches(x, id) }) {
				p.Unavoided = append(p.Unavoided, i)
			}
		}
		if g != noGauge {
			for _, id := range w.links {
				p.strain = max(p.strain, q.filter.read(g, id))
			}
		}
	})
	slices.Sort(p.Unavoided)
	p.Unavoided = slices.Compact(p.Unavoided)
	return p
}

var errForeign = errors.New("it is not a path in this topology")

func (q *query) checkEnds(segments []Segment) error {
	switch from, to := segments[0].From, segments[len(segments)-1].To; {
	case !q.hasNode(from) || !q.hasNode(to):
		return errForeign
	case setupOf(segments[0].Hop) != q.setup:
		return fmt.Errorf("it is an %v path, not an %v one", setupOf(segments[0].Hop), q.setup)
	case from != q.from:
		return fmt.Errorf("it starts at %s, not %s", q.name(from), q.name(q.from))
	case to != q.to:
		return fmt.Errorf("it ends at %s, not %s", q.name(to), q.name(q.to))
	}
	return nil
}

func (q *query) checkSIDs(segments []Segment) error {
	if q.setup == RSVPTE {
		return nil
	}
	for i := range segments {
		s := &segments[i]
		if s.Kind == Adjacency && !q.hasLink(s.Link) {
			return errForeign
		}
		algorithm, hasAlgorithm := s.Hop.Algorithm()
		routed := s.Kind != Adjacency || q.topo.Link(s.Link).From != s.From
		switch {
		case q.keeps && hasAlgorithm && algorithm != q.algorithm && !q.isMapped():
			return fmt.Errorf("its SID %v is of algorithm %d, not %d", s.Hop, algorithm, q.algorithm)
		case q.flexed != nil && !hasAlgorithm && s.Protected:
			return fmt.Errorf("its SID %v has a backup path that may leave algorithm %d", s.Hop, q.algorithm)
		case q.protection == UnprotectedMandatory && (routed || s.Protected):
			return fmt.Errorf("its SID %v is protected", s.Hop)
		case q.protection == ProtectedMandatory && s.Kind == Adjacency && !s.Protected:
			return fmt.Errorf("its SID %v is not protected", s.Hop)
		}
	}
	return nil
}

// checkLinks checks where a list takes traffic.
func (q *query) checkLinks(w *walker, segments []Segment) error {
	var passed uint8
	for i := range segments {
		if !w.walk(&segments[i]) {
			return errForeign
		}
		if err := q.filter.orNil().check(w.links); err != nil {
			return err
		}
		if err := q.checkMapped(&segments[i], w.links); err != nil {
			return err
		}
		var ok bool
		if passed, ok = q.progress(w, passed); !ok {
			break
		}
	}
	if int(passed) < len(q.waypoints) {
		return fmt.Errorf("it does not pass the waypoint %s in its turn, on every branch", q.name(q.waypoints[passed].Node))
	}
	if id, _, found := w.overbooked(&q.filter, segments); found {
		return fmt.Errorf("it crosses link %s more often than there is bandwidth for", q.topo.LinkName(id))
	}
	if q.setup == RSVPTE {
		if n, found := w.revisited(segments); found {
			return fmt.Errorf("it passes %s twice, which RSVP-TE refuses", q.name(n))
		}
	}
	if q.setup == SRv6 {
		return q.checkHeader(segments)
	}
	return nil
}

// progress returns how many waypoints every branch has passed after the walked
// segment. If one breaks their order, it returns how many that one had passed.
func (q *query) progress(w *walker, passed uint8) (uint8, bool) {
	if int(passed) == len(q.waypoints) {
		return passed, true
	}
	least := slices.Repeat([]uint8{maxWaypoints}, len(w.nodes))
	least[0] = passed
	for i, s := range w.spans {
		next, ok := q.advance(least[s.from], w.links[i], w.nodes[s.to])
		if !ok {
			return least[s.from], false
		}
		least[s.to] = min(least[s.to], next)
	}
	return least[len(least)-1], true
}

func (q *query) checkBounds(p *Path) error {
	if unmet := unmetBounds(q.request.Bounds, p.Values); len(unmet) > 0 {
		m := unmet[0]
		if value, known := p.Values.Get(m); known {
			return fmt.Errorf("its %s is %s, over the bound of %s", q.metricName(m), m.format(value), m.format(q.request.Bounds.orInfinity(m)))
		}
		return fmt.Errorf("its %s is unknown, because a link lacks that metric", q.metricName(m))
	}
	if msd := q.msd(q.request); msd > 0 && len(p.Segments) > msd {
		return fmt.Errorf("it has %d segments, over the MSD of %d", len(p.Segments), msd)
	}
	return nil
}
