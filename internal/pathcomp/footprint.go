package pathcomp

import (
	"hash/maphash"
	"slices"

	"github.com/regent-pce/regent/internal/ted"
)

// A Footprint is the links that a path crosses, as a Bloom filter: it may seem to hold a few others.
// It goes by names, so it outlasts a snapshot's IDs. The zero Footprint holds every link.
type Footprint [4]uint64

// A linkMark is a link's two bits in a Footprint.
type linkMark [2]uint8

func markOf(topo *ted.Snapshot, from, to ted.NodeID, index uint32) linkMark {
	type name struct {
		from, to string
		index    uint32
	}
	sum := maphash.Comparable(fingerprintSeed, name{topo.Node(from).Name, topo.Node(to).Name, index})
	return linkMark{uint8(sum), uint8(sum >> 8)}
}

func (f *Footprint) holds(m linkMark) bool {
	return f[m[0]/64]>>(m[0]%64)&(f[m[1]/64]>>(m[1]%64))&1 != 0
}

// Footprint returns the links of all a path's branches. It is zero if other links bear on where those
// lead even while no IGP metric falls, as they do for a Flexible Algorithm.
func (e *Engine) Footprint(p Path) (f Footprint) {
	w := e.walker()
	defer w.release()
	for _, segments := range p.lists() {
		for i := range segments {
			if algorithm, _ := segments[i].Hop.Algorithm(); algorithm >= ted.FirstFlexAlgo || !w.walk(&segments[i]) {
				return Footprint{}
			}
			for _, id := range w.links {
				link := e.topo.Link(id)
				for _, bit := range markOf(e.topo, link.From, link.To, link.Index) {
					f[bit/64] |= 1 << (bit % 64)
				}
			}
		}
	}
	return f
}

// maxMarks is where testing every footprint would cost more than it saves.
const maxMarks = 1024

// A Shift says which paths a change of topology may have broken, moved or given other metrics.
type Shift struct {
	// Wide is set if that may be any path, and then those that it touches are only the likeliest.
	Wide bool

	marks []linkMark
}

// Touches reports whether a changed link may be in a footprint.
func (s *Shift) Touches(f *Footprint) bool {
	return *f == Footprint{} || slices.ContainsFunc(s.marks, f.holds)
}

// ShiftBetween compares two snapshots, either of which may be nil.
func ShiftBetween(was, is *ted.Snapshot) (s Shift) {
	if was == nil || is == nil {
		return Shift{Wide: true}
	}
	changed, related := is.ChangedSince(was)
	if s.Wide = !related; !related {
		changed = lostLinks(was, is)
	}
	for _, id := range changed {
		old := was.Link(id)
		s.marks = append(s.marks, markOf(was, old.From, old.To, old.Index))
		if !related {
			continue
		}
		now := is.Link(id)
		if now.Down != old.Down || now.Drained != old.Drained {
			s.marks = append(s.marks, markOf(was, old.To, old.From, old.Index))
		}
		// A link that gets worse turns away only its own traffic. One that gets better can draw any.
		better := (old.Down && !now.Down) || (now.IGP != old.IGP && (now.IGP < old.IGP || old.IGP == ted.Unknown))
		s.Wide = s.Wide || better || now.LocalAddr != old.LocalAddr || now.RemoteAddr != old.RemoteAddr
	}
	for _, n := range is.DrainedNodes() {
		if related && !inSorted(was.DrainedNodes(), n) {
			for _, arc := range is.Out(n) {
				s.marks = append(s.marks, markOf(is, n, arc.Peer, is.Link(arc.Link).Index))
			}
		}
	}
	if len(s.marks) > maxMarks {
		return Shift{Wide: true}
	}
	return s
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
