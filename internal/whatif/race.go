package whatif

import (
	"math"
	"slices"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/ted"
)

// A race finds the LSPs that take bandwidth which others have just freed. Real routers answer one by one, so
// such an LSP may choose before all of that is free. This matters only if some link could then be short.
type race struct {
	// freeing has those with bandwidth whose routers have answered a moment ago.
	freeing map[key]bool
	runners map[key]bool
	// room is what each link whose bookings have changed would have left, had nothing on it been freed.
	room map[ted.LinkID]int64
}

func newRace() race {
	return race{freeing: map[key]bool{}, runners: map[key]bool{}, room: map[ted.LinkID]int64{}}
}

// book replaces a file's booking, and returns who has to give way.
func (r *run) book(f *file, next *booking.Booking) (displaced []key) {
	if r.chooses(f, next) {
		r.runners[f.key] = true
	}
	links := asSet(append(r.linksOf(f.memory.Booking), r.linksOf(next)...))
	before := make([]int64, len(links))
	for i, link := range links {
		before[i], _ = r.world.Ledger.Use(link)
	}
	displaced, f.memory.Booking = r.world.Ledger.Set(f.key, next), next
	for i, link := range links {
		booked, reservable := r.world.Ledger.Use(link)
		if reservable == ted.Unknown || r.graph().Link(link).Down {
			continue
		}
		if _, known := r.room[link]; !known {
			r.room[link] = reservable - before[i]
		}
		r.room[link] -= max(0, booked-before[i])
	}
	return displaced
}

func (n *network) linksOf(b *booking.Booking) (links []ted.LinkID) {
	if b == nil {
		return nil
	}
	for _, load := range b.Loads {
		if from, known := n.graph().NodeAt(load.Router); known {
			for _, share := range load.Shares(n.world.Engine, from) {
				links = append(links, share.Link)
			}
		}
	}
	return links
}

// chooses reports whether a booking is a choice made just after others' answers, unless it was waiting for the only one.
func (r *race) chooses(f *file, next *booking.Booking) bool {
	wants := func(b *booking.Booking) bool {
		return b != nil && slices.ContainsFunc(b.Loads, func(l booking.Load) bool { return l.Stage == booking.Wanted })
	}
	others := len(r.freeing)
	if r.freeing[f.key] {
		others--
	}
	// One that pre-empts chooses again with each answer.
	chooses := wants(next) && (!wants(f.memory.Booking) || len(f.memory.Booking.Victims) > 0)
	return chooses && (others > 1 || (others == 1 && !f.waits))
}

// undecided names, in order, the runners whose paths may depend on the order of the answers.
func (r *run) undecided() (names []string) {
	least := int64(math.MaxInt64)
	for _, room := range r.room {
		least = min(least, room)
	}
	for k := range r.runners {
		// Any load bears on one that seeks the least.
		if spec := r.files[k].spec; spec.GetBandwidthBps() > least || spec.GetObjectiveFunction() >= regentv1.ObjectiveFunction_OBJECTIVE_FUNCTION_MIN_LOAD {
			names = append(names, nameOf(k))
		}
	}
	slices.Sort(names)
	return names
}
