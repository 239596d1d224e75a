package pathcomp

import (
	"math"
	"slices"

	"github.com/regent-pce/regent/internal/ted"
)

// A Footprint is the links that some paths cross, with how their branches part and meet. It is
// good for as long as snapshots share their IDs. The zero Footprint holds every link.
type Footprint struct {
	steps []step
	// MaxDelay is how slow a branch may get, in microseconds, before a path fails its request.
	// It is 0 if the request rests on other measurements too.
	MaxDelay uint32
	// Exposed is set if links that the paths do not cross bear on them.
	Exposed bool
	rsvp    bool
}

// A step is one link of a walk. The nodes of all a footprint's segments are numbered in the order
// of their arrival, and a step has how far before its end its start is, or 0 for the headend.
type step uint32

const (
	stepBackBits = 7
	stepBack     = 1<<stepBackBits - 1
	stepArrives  = 1 << stepBackBits // no further step ends where this does
	stepLinkAt   = stepBackBits + 1
)

func (s step) link() int { return int(s >> stepLinkAt) }

// Footprint returns the links of all the paths' branches. It is zero if other links bear on where those
// lead even while no IGP metric falls, as they do for a Flexible Algorithm.
func (e *Engine) Footprint(paths ...Path) (f Footprint) {
	if e.topo.NumLinks() > math.MaxUint32>>stepLinkAt {
		return f
	}
	w := e.walker()
	defer w.release()
	var buffer [64]step
	steps := buffer[:0]
	for p := range paths {
		if len(paths[p].Segments) == 0 {
			return Footprint{}
		}
		f.rsvp = setupOf(paths[p].Segments[0].Hop) == RSVPTE
		for _, segments := range paths[p].lists() {
			first := len(steps)
			for i := range segments {
				algorithm, _ := segments[i].Hop.Algorithm()
				ok := algorithm < ted.FirstFlexAlgo && w.walk(&segments[i])
				if ok {
					steps, ok = w.appendSteps(steps, len(steps) == first)
				}
				if !ok {
					return Footprint{}
				}
			}
		}
	}
	f.steps = append(f.steps, steps...)
	return f
}

// appendSteps reports false if the walked segment is too wide to be recorded.
func (w *walker) appendSteps(steps []step, fromHeadend bool) ([]step, bool) {
	for i, s := range w.spans {
		back := s.to - s.from
		if fromHeadend && s.from == 0 {
			back = 0
		} else if back > stepBack {
			return steps, false
		}
		next := step(w.links[i])<<stepLinkAt | step(back)
		if i == len(w.spans)-1 || w.spans[i+1].to != s.to {
			next |= stepArrives
		}
		steps = append(steps, next)
	}
	return steps, true
}

// A Shift says which paths a change of topology may have broken, moved or given other metrics.
// It is not safe for concurrent use.
type Shift struct {
	// Wide is set if that may be any path, and then those that it touches are only the likeliest.
	Wide bool
	// Remeasured is set if links differ only in what is measured on them, so that no path has moved.
	Remeasured bool

	changed  []bool // by link of the earlier snapshot
	engine   *Engine
	arrivals []float64
}

// Touches reports whether a changed link may bear on a footprint.
func (s *Shift) Touches(f *Footprint) bool { return f.steps == nil || f.Exposed || s.crosses(f) }

func (s *Shift) crosses(f *Footprint) bool {
	return slices.ContainsFunc(f.steps, func(at step) bool { return at.link() >= len(s.changed) || s.changed[at.link()] })
}

// Breaks reports whether paths that met their request may no longer. The shift must be Remeasured.
func (s *Shift) Breaks(f *Footprint) bool {
	if f.steps == nil || !s.crosses(f) {
		return f.steps == nil
	}
	delays := s.engine.sr.of(Delay)
	if f.rsvp {
		delays = s.engine.rsvp.of(Delay)
	}
	var slowest float64
	s.arrivals = s.arrivals[:0]
	for _, at := range f.steps {
		if at.link() >= len(delays) {
			return true
		}
		took := delays[at.link()]
		if back := int(at & stepBack); back > 0 {
			took += s.arrivals[len(s.arrivals)-back]
		}
		if slowest = max(slowest, took); f.MaxDelay == 0 || (f.MaxDelay < math.MaxUint32 && slowest > float64(f.MaxDelay)) {
			return true
		}
		if at&stepArrives != 0 {
			s.arrivals, slowest = append(s.arrivals, slowest), 0
		}
	}
	return false
}

// After adds the shift that led up to this one. Comparing the first snapshot with the last would
// miss a link that changed and changed back, and a path that was chosen in between.
func (s *Shift) After(earlier *Shift) {
	s.Wide, s.Remeasured = s.Wide || earlier.Wide, s.Remeasured && earlier.Remeasured
	for id := range min(len(s.changed), len(earlier.changed)) {
		s.changed[id] = s.changed[id] || earlier.changed[id]
	}
}

// ShiftBetween compares the snapshots of two engines, either of which may be nil.
func ShiftBetween(earlier, later *Engine) Shift {
	if earlier == nil || later == nil {
		return Shift{Wide: true}
	}
	was, is := earlier.topo, later.topo
	changed, related := is.ChangedSince(was)
	s := Shift{Wide: !related, Remeasured: related, changed: make([]bool, was.NumLinks()), engine: later}
	if !related {
		changed = lostLinks(was, is)
	}
	for _, id := range changed {
		if s.changed[id] = true; !related {
			continue
		}
		old, now := was.Link(id), is.Link(id)
		if now.Down != old.Down || now.Drained != old.Drained {
			for _, reverse := range was.Between(old.To, old.From) {
				s.changed[reverse.Link] = s.changed[reverse.Link] || was.Link(reverse.Link).Index == old.Index
			}
		}
		s.Wide = s.Wide || draws(old, now) || now.LocalAddr != old.LocalAddr || now.RemoteAddr != old.RemoteAddr
		s.Remeasured = s.Remeasured && now.OnlyRemeasured(old)
	}
	s.Remeasured = s.Remeasured && slices.Equal(was.DrainedNodes(), is.DrainedNodes())
	for _, n := range is.DrainedNodes() {
		if related && !inSorted(was.DrainedNodes(), n) {
			for _, arc := range is.Out(n) {
				s.changed[arc.Link] = true
			}
		}
	}
	return s
}

// draws reports whether a link has got better for the IGP, and so may draw any traffic. One that gets worse turns away only its own.
func draws(old, now *ted.Link) bool {
	falls := func(was, is int64) bool { return is != was && (is < was || was == ted.Unknown) }
	return (old.Down && !now.Down) || falls(old.IGP, now.IGP) || slices.ContainsFunc(now.Domains, func(is ted.Membership) bool {
		i := slices.IndexFunc(old.Domains, func(was ted.Membership) bool { return was.Domain == is.Domain })
		return i < 0 || falls(old.Domains[i].IGP, is.IGP)
	})
}

// lostLinks returns the links that were up in one snapshot and are down or missing in another.
func lostLinks(was, is *ted.Snapshot) (lost []ted.LinkID) {
	for id := range ted.LinkID(was.NumLinks()) {
		link := was.Link(id)
		now, err := is.FindLink(was.Node(link.From).Name, was.Node(link.To).Name, link.Index)
		if !link.Down && (err != nil || is.Link(now).Down) {
			lost = append(lost, id)
		}
	}
	return lost
}
