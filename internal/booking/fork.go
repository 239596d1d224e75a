package booking

import (
	"iter"
	"maps"
	"slices"

	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/ted"
)

// Copy returns a ledger of its own with the same bookings, counted in a topology.
func (l *Ledger) Copy(engine *pathcomp.Engine, version uint64) *Ledger {
	c := l.sharing()
	for key, a := range c.accounts {
		c.accounts[key] = &account{Booking: a.Booking}
	}
	c.recount(engine, version)
	return c
}

// sharing returns a ledger that has l's accounts, and no sums.
func (l *Ledger) sharing() *Ledger {
	l.mu.RLock()
	defer l.mu.RUnlock()
	c := &Ledger{accounts: maps.Clone(l.accounts), evictors: make(map[Key][]Key, len(l.evictors))}
	if c.accounts == nil {
		c.accounts = map[Key]*account{}
	}
	for victim, by := range l.evictors {
		c.evictors[victim] = slices.Clone(by)
	}
	return c
}

// Fork returns a ledger that starts as l, which must not change any more, in a topology whose links have the same
// IDs. Only the bookings that may have moved are counted again, and it is never opened in another topology.
func (l *Ledger) Fork(engine *pathcomp.Engine, version uint64, moved iter.Seq[Key]) *Ledger {
	f := l.sharing()
	f.engine, f.version, f.links, f.forked = engine, version, maps.Clone(l.links), true
	f.edits.Store(l.edits.Load() + 1)
	f.releases.Store(l.releases.Load())
	for key := range moved {
		if a := f.accounts[key]; a != nil && a == l.accounts[key] {
			if parts := a.Booking.parts(engine); !slices.Equal(parts, a.parts) {
				f.accounts[key] = &account{a.Booking, parts}
				f.count(key, a, -1)
				f.count(key, f.accounts[key], +1)
			}
		}
	}
	return f
}

// The rest is for a ledger that no other goroutine changes.

// Booking returns a key's booking, or nil.
func (l *Ledger) Booking(key Key) *Booking {
	if a := l.accounts[key]; a != nil {
		return a.Booking
	}
	return nil
}

// Keys yields those that have a booking, in no order.
func (l *Ledger) Keys() iter.Seq[Key] { return maps.Keys(l.accounts) }

// Holders yields the keys that have booked some of a link, in no order.
func (l *Ledger) Holders(link ted.LinkID) iter.Seq[Key] {
	return maps.Keys((&Sheet{ledger: l}).tally(link).holders)
}

// Use returns what is booked on a link, and how much may be, which can be ted.Unknown.
func (l *Ledger) Use(link ted.LinkID) (booked, reservable int64) {
	t := (&Sheet{ledger: l}).tally(link)
	return t.total, capacity(l.engine, link, t.signalled)
}
