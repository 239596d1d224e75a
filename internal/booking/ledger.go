package booking

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/ted"
)

// A Ledger holds every booking. It is safe for concurrent use, and its zero value is empty.
type Ledger struct {
	edits, releases atomic.Uint64

	mu       sync.RWMutex
	accounts map[Key]*account
	evictors map[Key][]Key // by victim
	// The sums are those of one topology. Bookings name routes, which mean something in any.
	engine  *pathcomp.Engine
	version uint64
	links   map[ted.LinkID]*tally
	// forked is set if what RSVP has signalled stays as it was, like the IGP's figures that it is added to.
	forked bool
}

type account struct {
	*Booking
	parts []part
}

// A tally is the sum of the parts on one link.
type tally struct {
	total, signalled int64
	installed        [ted.Priorities]int64 // by hold priority
	holders          map[Key]struct{}
	owner            *Ledger // a fork shares it until it has to change it
}

// A Mark tells one state of a ledger from another.
type Mark struct {
	// Edits changes with any booking, and Releases when more may fit than before.
	Edits, Releases uint64
}

// Mark returns the ledger's current mark.
func (l *Ledger) Mark() Mark { return Mark{l.edits.Load(), l.releases.Load()} }

// Set replaces a key's booking; nil drops it. It returns the other keys that now have to give way.
// To be sure that what was seen to fit still does, callers must take turns from reading to Set.
func (l *Ledger) Set(key Key, booking *Booking) (displaced []Key) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.accounts == nil {
		l.accounts, l.evictors = map[Key]*account{}, map[Key][]Key{}
	}
	old := l.accounts[key]
	if old == nil {
		old = &account{Booking: new(Booking)}
	}
	next := &account{Booking: new(Booking)}
	if delete(l.accounts, key); booking != nil {
		next.Booking, l.accounts[key] = booking, next
		if l.engine != nil {
			next.parts = booking.parts(l.engine)
		}
	}
	l.count(key, old, -1)
	l.count(key, next, +1)
	l.edits.Add(1)
	if frees(old, next) {
		l.releases.Add(1)
	}
	return append(l.evict(key, old.Victims, next.Victims), l.crowdedBy(key, old, next)...)
}

func frees(old, next *account) bool {
	yieldsOtherwise := len(old.parts) > 0 && next.Yield != nil && (old.Yield == nil || !old.Yield.equal(next.Yield))
	return yieldsOtherwise || slices.ContainsFunc(old.parts, func(p part) bool { return partOn(next.parts, p.link).total < p.total }) ||
		slices.ContainsFunc(next.parts, func(p part) bool { return partOn(old.parts, p.link).signalled < p.signalled })
}

func (l *Ledger) count(key Key, a *account, sign int64) {
	for _, p := range a.parts {
		t := l.tallyToChange(p.link)
		t.total += sign * p.total
		if !l.forked {
			t.signalled += sign * p.signalled
		}
		t.installed[a.hold()] += sign * p.installed
		if t.holders[key] = struct{}{}; sign < 0 {
			delete(t.holders, key)
		}
	}
}

func (l *Ledger) tallyToChange(link ted.LinkID) *tally {
	t := l.links[link]
	switch {
	case t == nil:
		t = &tally{holders: map[Key]struct{}{}}
	case t.owner == l:
		return t
	default:
		t = new(*t)
		t.holders = maps.Clone(t.holders)
	}
	t.owner, l.links[link] = l, t
	return t
}

// evict returns the victims that are new.
func (l *Ledger) evict(by Key, was, is []Key) (fresh []Key) {
	for _, victim := range was {
		if l.evictors[victim] = slices.DeleteFunc(l.evictors[victim], func(k Key) bool { return k == by }); len(l.evictors[victim]) == 0 {
			delete(l.evictors, victim)
		}
	}
	for _, victim := range is {
		if l.evictors[victim] = append(l.evictors[victim], by); !slices.Contains(was, victim) {
			fresh = append(fresh, victim)
		}
	}
	return fresh
}

// crowdedBy returns who can yield on the links that a report has just overbooked.
func (l *Ledger) crowdedBy(key Key, old, next *account) (crowded []Key) {
	for _, p := range next.parts {
		t, growth := l.links[p.link], p.installed-partOn(old.parts, p.link).installed
		excess := t.installedAt(ted.Priorities-1) - capacity(l.engine, p.link, t.signalled)
		if growth <= 0 || excess <= 0 || excess > growth {
			continue
		}
		for _, holder := range slices.SortedFunc(maps.Keys(t.holders), Key.compare) {
			if holder != key && l.accounts[holder].Yield != nil {
				crowded = append(crowded, holder)
			}
		}
	}
	return crowded
}

// installedAt returns what is installed at a hold priority or a stronger one.
func (t *tally) installedAt(hold uint8) (sum int64) {
	for _, installed := range t.installed[:hold+1] {
		sum += installed
	}
	return sum
}

// capacity returns what the ledger's bookings may add up to on a link, or ted.Unknown. The IGP's
// unreserved bandwidth already lacks what RSVP has signalled, which must not count twice.
func capacity(engine *pathcomp.Engine, id ted.LinkID, signalled int64) int64 {
	link := engine.Topology().Link(id)
	unreserved, advertised := link.Unreserved(ted.Priorities - 1)
	switch {
	case !advertised:
		return link.Reservable
	case link.Reservable == ted.Unknown:
		return unreserved + signalled
	}
	return min(link.Reservable, unreserved+signalled)
}

// Open returns the ledger as one key sees it in a topology, whose version grows with each
// change. No booking can be set until the sheet is closed.
func (l *Ledger) Open(engine *pathcomp.Engine, version uint64, key Key) *Sheet {
	l.mu.RLock()
	if l.version < version {
		l.mu.RUnlock()
		l.recount(engine, version)
		l.mu.RLock()
	}
	if l.version > version {
		// The topology has changed since, and an empty ledger's mark says so.
		l.mu.RUnlock()
		return (&Ledger{}).Open(engine, version, key)
	}
	return &Sheet{ledger: l, key: key, own: l.partsOf(key)}
}

func (l *Ledger) partsOf(key Key) []part {
	if a := l.accounts[key]; a != nil {
		return a.parts
	}
	return nil
}

func (l *Ledger) recount(engine *pathcomp.Engine, version uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.version >= version {
		return
	}
	l.engine, l.version, l.links = engine, version, map[ted.LinkID]*tally{}
	for key, a := range l.accounts {
		a.parts = a.Booking.parts(engine)
		l.count(key, a, +1)
	}
	if l.accounts != nil {
		l.edits.Add(1)
	}
}
