package reconcile

import (
	"slices"

	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/pkg/pcep"
)

// A layout says where the members of a group should be.
type layout struct {
	places []place
	// turn is the one member that may move now, or -1.
	turn int
}

// A place is one member's part of a layout.
type place struct {
	path pathcomp.Path
	err  error // why there is none
	sharing
}

// sharing is how a path stands to the others of its group.
type sharing struct {
	// overlap names something that it shares and should not, and achieved is what it does not share.
	overlap  string
	achieved pcep.Disjointness
	// meanwhile names something that it shares until another has moved, and lasting is set if that one fails to.
	meanwhile string
	lasting   bool
}

// inTransit says how an LSP stands while another has yet to leave its path.
func (s sharing) inTransit() Progress {
	reason := "its path shares " + s.meanwhile + " with another LSP of its group, which "
	if s.lasting {
		return Progress{State: stateDegraded, Reason: reason + "has failed to move"}
	}
	return pending(reason + "has yet to move")
}

func (l *layout) same(o *layout) bool {
	return o != nil && l.turn == o.turn && slices.EqualFunc(l.places, o.places, func(a, b place) bool {
		return a.sharing == b.sharing && route.Same(a.path.Route(), b.path.Route())
	})
}

func (a *arranger) clashes() bool {
	a.compare()
	return slices.ContainsFunc(a.places, func(p place) bool { return p.overlap != "" })
}

// compare fills in what each place shares with the others.
func (a *arranger) compare() {
	for i, m := range a.members {
		mine := &a.places[i]
		mine.sharing = sharing{achieved: pcep.Disjointness{Link: true, Node: true, SRLG: true, ShortestFirst: m.shortestFirst}}
		for j, other := range a.members {
			if i == j || mine.err != nil || !m.shuns(other) {
				continue
			}
			if a.places[j].err == nil {
				mine.add(a.Engine.Overlap(mine.path, a.places[j].path, a.rule))
			}
			if mine.meanwhile != "" || other.ready || len(a.standing[j].Segments) == 0 {
				continue
			}
			if stranded := a.places[j].err != nil; stranded || a.moves(j) {
				mine.meanwhile = a.Engine.Overlap(mine.path, a.standing[j], a.rule).What
				mine.lasting = mine.meanwhile != "" && (stranded || other.failing)
			}
		}
	}
}

func (s *sharing) add(o pathcomp.Overlap) {
	got := &s.achieved
	if got.Link, got.Node, got.SRLG = got.Link && !o.Link, got.Node && !o.Node, got.SRLG && !o.SRLG; s.overlap == "" {
		s.overlap = o.What
	}
}

// moves reports whether a member is to be given a path that it does not have.
func (a *arranger) moves(i int) bool {
	m := a.members[i]
	return !m.ready && !m.fixed && a.places[i].err == nil && !route.Same(a.places[i].path.Route(), m.installed)
}

// underWay reports whether a member's last move has yet to end. It will not come up on a path that has broken since.
func (a *arranger) underWay(i int) bool {
	return a.members[i].busy || (a.members[i].rising && !a.lost(i))
}

// turn picks who moves first: a path that is lost, then one that is flawed, then one that is drained,
// or else the last, which in a protection group is the one that carries no traffic.
// One that keeps failing goes last, but a survivor waits for the lost ones however long they take.
func (a *arranger) turn() int {
	movers := a.those(func(i int) bool { return a.moves(i) && len(a.members[i].installed) > 0 })
	if slices.ContainsFunc(movers, a.lost) {
		movers = slices.DeleteFunc(movers, a.survives)
	}
	best, bestRank := -1, -1
	for _, i := range movers {
		if slices.ContainsFunc(a.indices(), func(j int) bool { return j != i && a.underWay(j) }) {
			continue
		}
		urgency := 8*rank(!a.members[i].failing) + 4*rank(a.lost(i)) + 2*rank(a.flawed[i] && !a.drained[i]) + rank(a.flawed[i])
		if urgency > bestRank || (urgency == bestRank && !a.flawed[i]) {
			best, bestRank = i, urgency
		}
	}
	return best
}
