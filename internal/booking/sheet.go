package booking

import (
	"cmp"
	"maps"
	"slices"

	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/ted"
)

// A Sheet is a ledger as one key sees it: without its own booking. It is for one goroutine.
type Sheet struct {
	ledger *Ledger
	key    Key
	own    []part
	// trial is added to the totals, to ask what would be.
	trial map[ted.LinkID]int64
}

// Close lets bookings be set again.
func (s *Sheet) Close() { s.ledger.mu.RUnlock() }

// Mark returns the mark of the ledger as it is read.
func (s *Sheet) Mark() Mark { return s.ledger.Mark() }

// For returns the ledger as another key sees it. It is good until s is closed, and is not closed itself.
func (s *Sheet) For(key Key) *Sheet {
	return &Sheet{ledger: s.ledger, key: key, own: s.ledger.partsOf(key), trial: maps.Clone(s.trial)}
}

// Replace has the sheet leave out a booking that the key's is to take the place of.
func (s *Sheet) Replace(key Key) {
	for _, p := range s.ledger.partsOf(key) {
		s.try(p.link, -max(0, p.total-partOn(s.own, p.link).total))
	}
}

// Find returns the key of the first booking that has a load for which match is true, among those on a link.
func (s *Sheet) Find(link ted.LinkID, match func(Load) bool) (Key, bool) {
	for _, key := range slices.SortedFunc(maps.Keys(s.tally(link).holders), Key.compare) {
		if slices.ContainsFunc(s.ledger.accounts[key].Loads, match) {
			return key, true
		}
	}
	return Key{}, false
}

// Credit has the sheet leave out a reservation that only the IGP knows of.
func (s *Sheet) Credit(shares []pathcomp.Share, bandwidth int64) {
	for _, share := range shares {
		reserved := s.ledger.engine.Topology().Link(share.Link).Reservable - capacity(s.ledger.engine, share.Link, s.tally(share.Link).signalled)
		s.try(share.Link, -max(0, min(reserved, portion(bandwidth, share))))
	}
}

func (s *Sheet) try(link ted.LinkID, amount int64) {
	if s.trial == nil {
		s.trial = map[ted.LinkID]int64{}
	}
	s.trial[link] += amount
}

var noTally tally

func (s *Sheet) tally(link ted.LinkID) *tally { return cmp.Or(s.ledger.links[link], &noTally) }

// room is negative on an overbooked link.
func (s *Sheet) room(link ted.LinkID) (room int64, known bool) {
	t := s.tally(link)
	most := capacity(s.ledger.engine, link, t.signalled)
	return most - t.total + partOn(s.own, link).total - s.trial[link], most != ted.Unknown
}

// Free returns the bits a second that nobody else has booked on a link, for [pathcomp.Request].
func (s *Sheet) Free(link ted.LinkID) float64 {
	room, known := s.room(link)
	if !known {
		return ted.Unknown
	}
	return float64(max(room, 0))
}

// Totals returns the bits a second that all keys together have booked on each link.
func (s *Sheet) Totals() map[ted.LinkID]int64 {
	totals := make(map[ted.LinkID]int64, len(s.ledger.links))
	for link, t := range s.ledger.links {
		totals[link] = t.total
	}
	return totals
}

// Evictor returns a key that has pre-empted this one, if there is one.
func (s *Sheet) Evictor() (Key, bool) {
	if by := s.ledger.evictors[s.key]; len(by) > 0 {
		return by[0], true
	}
	return Key{}, false
}

// Crowded returns a link that has no room for its share of an installed path. What is only
// wanted, or leaving, or held more weakly, does not count unless the key has been pre-empted.
// If RSVP has signalled the path, the IGP may know of that before the ledger does.
func (s *Sheet) Crowded(shares []pathcomp.Share, bandwidth int64, hold uint8, signalled bool) (ted.LinkID, bool) {
	_, evicted := s.Evictor()
	own := s.ledger.accounts[s.key]
	for _, share := range shares {
		room, known := s.room(share.Link)
		if t := s.tally(share.Link); !evicted {
			reserved := t.signalled
			if signalled {
				reserved += max(0, portion(bandwidth, share)-partOn(s.own, share.Link).signalled)
			}
			room = capacity(s.ledger.engine, share.Link, reserved) - t.installedAt(hold)
			if own != nil && own.hold() <= hold {
				room += partOn(s.own, share.Link).installed
			}
		}
		if !known || room < portion(bandwidth, share) {
			return share.Link, true
		}
	}
	return ted.NoLink, false
}
