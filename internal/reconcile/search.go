package reconcile

import (
	"time"

	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/route"
)

// A searcher finds paths for one request, in what others have left of the links.
type searcher struct {
	*planner
	memory  *Memory
	request pathcomp.Request
	sheet   *booking.Sheet // nil if no booking matters
}

// searcher returns one that must be closed.
func (p *planner) searcher(m *Memory, request pathcomp.Request) *searcher {
	s := &searcher{planner: p, memory: m, request: request}
	if dependsOnBookings(request) {
		s.sheet = p.Ledger.Open(p.Engine, p.Version, p.key)
		s.request.Free, p.plan.Read = s.sheet.Free, new(s.sheet.Mark())
	}
	return s
}

func dependsOnBookings(request pathcomp.Request) bool {
	return request.Bandwidth > 0 || request.Function >= pathcomp.MinLoad
}

func (s *searcher) close() {
	if s.sheet != nil {
		s.sheet.Close()
	}
}

// A search is the last one made, with what its answer depends on besides the spec.
type search struct {
	version    uint64
	msd        int
	installed  []route.Hop
	mark       booking.Mark
	preempting bool

	path    pathcomp.Path
	victims []booking.Key
	err     error
}

// gave reports whether the search was in this topology and gave this route.
func (last *search) gave(version uint64, hops []route.Hop) bool {
	return last != nil && last.version == version && last.err == nil && route.Same(last.path.Route(), hops)
}

// best searches only if the answer may differ from the last one. It pre-empts only
// where there is no path otherwise.
func (s *searcher) best(preempting bool) *search {
	last := s.memory.search
	if last != nil && s.stillHolds(last, preempting) {
		return last
	}
	last = &search{version: s.Version, msd: s.request.MSD, installed: s.request.Installed, preempting: preempting}
	s.memory.search = last
	last.path, last.err = s.Engine.Compute(s.request)
	if s.sheet == nil {
		return last
	}
	last.mark = s.sheet.Mark()
	if isNoPath(last.err) && preempting {
		if path, victims, found := s.sheet.Preempt(s.request); found {
			last.path, last.victims, last.err = path, victims, nil
		}
	}
	return last
}

func (s *searcher) stillHolds(last *search, preempting bool) bool {
	sameTies := route.Same(last.installed, s.request.Installed) || last.gave(s.Version, s.request.Installed)
	switch {
	case last.version != s.Version || last.msd != s.request.MSD || !sameTies:
		return false
	case s.sheet == nil:
		return true
	case last.preempting != preempting || last.mark.Releases != s.sheet.Mark().Releases:
		return false
	case last.mark == s.sheet.Mark() || last.err != nil:
		return true
	case len(last.victims) > 0 || s.request.Function >= pathcomp.MinLoad:
		return false
	}
	// Others have only taken more, so the best path is still the best if it still fits.
	_, err := s.Engine.Check(s.request, last.path)
	return err == nil
}

// A review is the looking for a better path than a valid one.
type review struct {
	done uint64      // the topology that was last searched
	of   []route.Hop // the path that was then installed; a late message can change it
	at   time.Time   // when the next search is due
	// candidate has been clearly better in every topology since.
	candidate []route.Hop
	since     time.Time
}

// improve returns a path that has been clearly better than the current one for the whole
// hold-down. Noise makes one look better now and then, but not all the time.
func (s *searcher) improve(current pathcomp.Path) (better pathcomp.Path, found bool) {
	r, hold := &s.memory.review, s.Tuning.HoldDown
	if r.candidate != nil {
		better, err := s.Engine.Follow(s.request.From, r.candidate)
		if err == nil {
			better, err = s.Engine.Check(s.request, better)
		}
		if err == nil && s.clearlyBetter(current, better) {
			return better, !s.before(r.since.Add(hold))
		}
		*r = review{}
	}
	if s.Reviewed == s.Version || (r.done == s.Version && route.Same(r.of, s.request.Installed)) || s.memory.search.gave(s.Version, s.request.Installed) {
		r.at = time.Time{}
		return better, false
	}
	// Repairs go first, and a burst of changes costs one search.
	const searchesPerHoldDown = 4
	if r.at.IsZero() {
		r.at = s.Now.Add(hold / searchesPerHoldDown)
	}
	if s.before(r.at) {
		return better, false
	}
	*r = review{done: s.Version, of: s.request.Installed}
	best := s.best(false)
	if best.err != nil || !s.clearlyBetter(current, best.path) {
		return better, false
	}
	r.candidate, r.since = best.path.Route(), s.Now
	return best.path, !s.before(r.since.Add(hold))
}

func (s *searcher) clearlyBetter(current, other pathcomp.Path) bool {
	gain := pathcomp.Gain(current, other)
	return gain > 0 && gain >= s.Tuning.Gain
}
