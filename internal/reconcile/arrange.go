package reconcile

import (
	"errors"
	"slices"

	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
)

// A footprint is the links that a path crosses.
type footprint []ted.LinkID

// An arranger works out one layout.
type arranger struct {
	*planner
	group
	memory *groupMemory
	sheet  *booking.Sheet // nil if no booking matters
	mark   booking.Mark

	requests []pathcomp.Request
	places   []place // a member's installed path while that is valid
	flawed   []bool  // it has a path that is not
	drained  []bool  // only because it uses something drained
	// standing is where each member's installed path leads, valid or not; empty if nowhere.
	standing []pathcomp.Path
}

var (
	errUnplaced    = errors.New("it has no path")
	errNothingLeft = errors.New("the working LSP has no path")
)

// arranger returns one that must be closed.
func (p *planner) arranger(g group, gm *groupMemory) *arranger {
	a := &arranger{planner: p, group: g, memory: gm}
	if slices.ContainsFunc(g.members, func(m member) bool { return m.spec.GetBandwidthBps() > 0 || m.spec.GetObjectiveFunction() != 0 }) {
		a.sheet = p.Ledger.Open(p.Engine, p.Version, p.key)
		a.mark = a.sheet.Mark()
		if p.plan.Read == nil {
			p.plan.Read = &a.mark
		}
	}
	return a
}

func (a *arranger) close() {
	if a.sheet != nil {
		a.sheet.Close()
	}
}

// arrange disturbs as little as it can: what is valid and apart stays, and what is not goes round the rest.
// afresh asks for the best set of paths instead.
func (a *arranger) arrange(afresh bool) *layout {
	n := len(a.members)
	a.requests, a.places, a.flawed, a.standing = make([]pathcomp.Request, n), make([]place, n), make([]bool, n), make([]pathcomp.Path, n)
	a.drained = make([]bool, n)
	for i := range a.members {
		a.examine(i)
	}
	// A failure ends a rearrangement that is under way, which would go on to move the survivor.
	interrupted := a.noteLosses() && a.protection
	a.memory.afresh = afresh || (a.memory.afresh && !interrupted)
	if !a.switchOver() {
		last := len(a.members) - 1
		if a.members[last].ready && a.clashes() {
			a.places[last] = place{err: errUnplaced} // nothing is lost by seeking it anew
		}
		if a.solve(); a.members[last].ready {
			a.memory.ready = a.places[last].path.Route()
		}
	}
	a.compare()

	l := &layout{places: a.places, turn: a.turn()}
	if !slices.ContainsFunc(a.indices(), a.moves) {
		a.memory.afresh = false
		if !slices.ContainsFunc(a.places, func(p place) bool { return p.overlap != "" || p.err != nil }) {
			a.memory.links = map[identity]footprint{}
			for i, m := range a.members {
				a.memory.links[m.identity] = a.footprint(i)
			}
		}
	}
	return l
}

func (a *arranger) indices() []int {
	all := make([]int, len(a.members))
	for i := range all {
		all[i] = i
	}
	return all
}

func (a *arranger) those(is func(int) bool) []int {
	return slices.DeleteFunc(a.indices(), func(i int) bool { return !is(i) })
}

// examine finds out whether a member's installed path is valid.
func (a *arranger) examine(i int) {
	m, place := a.members[i], &a.places[i]
	if m.ready {
		m.installed = a.memory.ready
	}
	request, err := pathspec.Request(a.Engine.Topology(), m.spec)
	request.MSD, request.Installed = m.msd, m.installed
	s := &searcher{planner: a.planner, request: request}
	if a.sheet != nil {
		s.sheet = a.sheet.For(m.key)
		s.request.Free = s.sheet.Free
	}
	a.requests[i] = s.request
	switch {
	case err != nil:
		place.err, a.members[i].fixed = plain(err), true
	case len(m.installed) == 0:
		place.err = errUnplaced
	default:
		if place.path, place.err = a.Engine.Follow(request.From, m.installed); place.err == nil {
			if a.standing[i] = place.path; !m.fixed {
				place.path, place.err = s.check(place.path, m.subject)
			}
		}
		if a.flawed[i] = place.err != nil; a.flawed[i] {
			place.path, a.drained[i] = pathcomp.Path{}, drainIn(place.err) != nil
		}
	}
}

// lost reports whether a member has a path that carries nothing.
func (a *arranger) lost(i int) bool {
	m := a.members[i]
	return !m.ready && (m.down || (a.flawed[i] && len(a.standing[i].Segments) == 0))
}

// noteLosses reports whether a member is lost that was not at the last look.
func (a *arranger) noteLosses() (news bool) {
	before := a.memory.lost
	a.memory.lost = nil
	for _, i := range a.those(a.lost) {
		id := a.members[i].identity
		a.memory.lost, news = append(a.memory.lost, id), news || !slices.Contains(before, id)
	}
	return news
}

// survives reports whether a member carries on as it should while another of its protection group is lost.
func (a *arranger) survives(i int) bool {
	return a.protection && len(a.memory.lost) > 0 && len(a.members[i].installed) > 0 && (!a.flawed[i] || a.drained[i]) && !a.lost(i)
}

// switchOver gives a working LSP that has failed the path that was kept ready for it.
func (a *arranger) switchOver() bool {
	last := len(a.members) - 1
	if !a.members[last].ready || a.places[last].err != nil || a.memory.afresh || route.Same(a.members[0].installed, a.memory.ready) {
		return false
	}
	// The IGP may keep a path's labels valid by a detour, which is a failure all the same.
	if !a.flawed[0] && (!a.displaced(0) || !a.clashes()) {
		return false
	}
	a.places[0], a.places[last] = a.places[last], place{err: errors.New("its path is taking over from the working one")}
	return true
}

func (a *arranger) solve() {
	movable := a.those(func(i int) bool { return !a.members[i].fixed })
	homeless := a.those(func(i int) bool { return !a.members[i].fixed && a.places[i].err != nil })
	unplaced := slices.ContainsFunc(homeless, func(i int) bool { return !a.flawed[i] && !a.members[i].ready })
	failure := slices.Contains(a.flawed, true) || len(a.memory.lost) > 0
	if unplaced && (!a.protection || len(homeless) == len(movable)) {
		a.memory.afresh = true
	}

	var tries [][]int
	switch clash := a.clashes(); {
	case a.memory.afresh:
		tries = append(tries, movable)
	case len(homeless) == 0 && !clash:
		return
	case len(homeless) == 0:
		tries = a.culprits(slices.DeleteFunc(slices.Clone(movable), a.survives))
	default:
		tries = append(tries, homeless)
	}
	// After a failure, the path that survives it stays put.
	if !a.memory.afresh && (!a.protection || (unplaced && !failure)) {
		tries = append(tries, movable)
	}
	strict := a.rule
	strict.Loose = false
	for _, free := range tries {
		if a.place(free, strict) == nil {
			return
		}
	}
	if a.rule.Loose && ((a.memory.afresh && a.place(movable, a.rule) == nil) || a.place(homeless, a.rule) == nil) {
		return
	}
	a.placeEach(homeless)
}

// placeEach finds a path for as many as it can, where they cannot all have one.
func (a *arranger) placeEach(homeless []int) {
	for _, i := range homeless {
		if a.members[i].protecting && !slices.ContainsFunc(a.indices(), func(j int) bool { return !a.members[j].protecting && a.places[j].err == nil }) {
			a.places[i].err = errNothingLeft
		} else if err := a.place([]int{i}, a.rule); err != nil && !a.rescue(i) {
			a.places[i].err = err
		}
	}
}

// culprits returns who to move when valid paths overlap, in the order to try: those that
// the IGP has moved, or else any, the last first.
func (a *arranger) culprits(movable []int) (tries [][]int) {
	suspects := slices.DeleteFunc(slices.Clone(movable), func(i int) bool { return !a.displaced(i) })
	if len(suspects) == 0 {
		suspects = movable
	}
	for _, i := range slices.Backward(suspects) {
		tries = append(tries, []int{i})
	}
	if len(suspects) > 1 {
		tries = append(tries, suspects)
	}
	return tries
}

// displaced reports whether a member crosses other links than when the group was last in order.
func (a *arranger) displaced(i int) bool {
	was, known := a.memory.links[a.members[i].identity]
	return known && !slices.Equal(was, a.footprint(i))
}

func (a *arranger) footprint(i int) footprint {
	_, links := a.Engine.Trace(a.places[i].path)
	return slices.Sorted(slices.Values(links))
}

// place finds paths for some members, round the others that have one.
func (a *arranger) place(free []int, rule pathcomp.Apart) error {
	if len(free) == 0 {
		return errUnplaced
	}
	var members []pathcomp.Member
	for _, i := range free {
		members = append(members, a.members[i].asked(a.requests[i]))
	}
	for i, m := range a.members {
		path := a.places[i].path
		if a.places[i].err != nil && !a.protection {
			path = a.standing[i] // with nowhere to go, it stays there
		}
		if !slices.Contains(free, i) && len(path.Segments) > 0 {
			fixed := m.asked(a.requests[i])
			fixed.Fixed, fixed.Installed = true, path.Route()
			members = append(members, fixed)
		}
	}
	paths, err := a.Engine.Disjoint(members, rule)
	if err != nil {
		return err
	}
	for n, i := range free {
		a.places[i] = place{path: paths[n]}
	}
	return nil
}
