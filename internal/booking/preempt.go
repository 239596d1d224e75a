package booking

import (
	"cmp"
	"maps"
	"slices"

	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/ted"
)

// maxReplans bounds how often a path is sought again because one of its victims has nowhere to go.
const maxReplans = 16

// Preempt finds a path for a request that has none in the free bandwidth, and the weaker
// bookings that have to leave for it. Each of them has another path, or may be dropped.
func (s *Sheet) Preempt(request pathcomp.Request) (pathcomp.Path, []Key, bool) {
	if request.Priority >= ted.Priorities-1 || request.Bandwidth == 0 {
		return pathcomp.Path{}, nil, false
	}
	p := &preemption{Sheet: s, request: request, stuck: map[Key]bool{}}
	for range maxReplans {
		obtainable := map[ted.LinkID]float64{}
		request.Free = func(link ted.LinkID) float64 {
			if _, ok := obtainable[link]; !ok {
				obtainable[link] = p.obtainable(link)
			}
			return obtainable[link]
		}
		path, err := s.ledger.engine.Compute(request)
		if err != nil {
			break
		}
		if victims, ok := p.clear(path); ok {
			return path, victims, true
		}
	}
	return pathcomp.Path{}, nil, false
}

type preemption struct {
	*Sheet
	request pathcomp.Request
	stuck   map[Key]bool // found to have nowhere to go
}

func (p *preemption) outranks(key Key) bool {
	return key != p.key && !p.stuck[key] && p.ledger.accounts[key].hold() > p.request.Priority
}

func (p *preemption) obtainable(link ted.LinkID) float64 {
	room, known := p.room(link)
	if !known {
		return ted.Unknown
	}
	for key := range p.tally(link).holders {
		if p.outranks(key) {
			room += partOn(p.ledger.partsOf(key), link).total
		}
	}
	return float64(max(room, 0))
}

// clear picks victims until a path has room. It fails if that takes one that is stuck.
func (p *preemption) clear(path pathcomp.Path) (victims []Key, ok bool) {
	plan := &Sheet{ledger: p.ledger, key: p.key, own: p.own, trial: maps.Clone(p.trial)}
	shares := p.ledger.engine.Shares(path)
	for _, share := range shares {
		plan.try(share.Link, portion(int64(p.request.Bandwidth), pathcomp.Share{Fraction: max(share.Fraction, 1)}))
	}
	// Victims leave first, so none can go where the path that waits for them still is.
	for _, held := range p.own {
		if !slices.ContainsFunc(shares, func(s pathcomp.Share) bool { return s.Link == held.link }) {
			plan.try(held.link, held.installed)
		}
	}
	for _, share := range shares {
		for _, key := range p.candidates(share.Link) {
			if room, _ := plan.room(share.Link); room >= 0 {
				break
			}
			if slices.Contains(victims, key) {
				continue
			}
			if plan.rehouse(key) {
				victims = append(victims, key)
			} else {
				p.stuck[key] = true
			}
		}
		if room, _ := plan.room(share.Link); room < 0 {
			return nil, false
		}
	}
	slices.SortFunc(victims, Key.compare)
	return victims, true
}

// candidates puts first those that have been told to leave, then the weakest, then the largest.
func (p *preemption) candidates(link ted.LinkID) []Key {
	keys := slices.DeleteFunc(slices.Collect(maps.Keys(p.tally(link).holders)), func(key Key) bool { return !p.outranks(key) })
	slices.SortFunc(keys, func(a, b Key) int {
		first, second := p.ledger.accounts[a], p.ledger.accounts[b]
		return cmp.Or(
			cmp.Compare(min(len(p.ledger.evictors[b]), 1), min(len(p.ledger.evictors[a]), 1)),
			cmp.Compare(second.hold(), first.hold()),
			cmp.Compare(partOn(second.parts, link).total, partOn(first.parts, link).total),
			a.compare(b),
		)
	})
	return keys
}

// rehouse moves a booking on trial, and reports whether it can leave.
func (s *Sheet) rehouse(key Key) bool {
	victim, engine := s.ledger.accounts[key], s.ledger.engine
	shift := func(sign int64) {
		for _, p := range victim.parts {
			s.try(p.link, sign*p.total)
		}
	}
	shift(-1)
	request, err := pathspec.Request(engine.Topology(), victim.Yield.Spec)
	var path pathcomp.Path
	if err == nil {
		request.MSD, request.Free = victim.Yield.MSD, s.Free
		path, err = engine.Compute(request)
	}
	if err != nil && !victim.Yield.Droppable {
		shift(+1)
		return false
	}
	for _, share := range engine.Shares(path) {
		s.try(share.Link, portion(int64(request.Bandwidth), share))
	}
	return true
}
