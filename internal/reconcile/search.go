package reconcile

import (
	"hash/maphash"
	"sync"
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

var spareSearchers = sync.Pool{New: func() any { return new(searcher) }}

// searcher returns one that must be closed, and not be used after that.
func (p *planner) searcher(m *Memory, request pathcomp.Request) *searcher {
	s := spareSearchers.Get().(*searcher)
	*s = searcher{planner: p, memory: m, request: request}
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
	*s = searcher{}
	spareSearchers.Put(s)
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
	done uint64    // the occasion of the last search
	at   time.Time // when the next is due
	// candidate has been clearly better in every topology since.
	candidate []route.Hop
	since     time.Time
}

// occasion stands for a topology and the path that is installed in it, which a late message can change.
func occasion(version uint64, installed []route.Hop) uint64 {
	type link struct {
		before uint64
		hop    route.Hop
	}
	for _, hop := range installed {
		version = maphash.Comparable(digestSeed, link{version, hop.WithAlgorithm(0)})
	}
	return version
}

// forgetSearch drops the last search of an LSP that is at rest on a path, and keeps what reviews need of it.
func (m *Memory) forgetSearch(version uint64, path pathcomp.Path) {
	if m.search == nil || path.Unproven {
		return
	}
	if installed := path.Route(); m.search.gave(version, installed) {
		m.review.done = occasion(version, installed)
	}
	m.search = nil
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
	now := occasion(s.Version, s.request.Installed)
	if s.Reviewed == s.Version || r.done == now || s.memory.search.gave(s.Version, s.request.Installed) {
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
	*r = review{done: now}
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
