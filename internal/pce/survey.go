package pce

import (
	"iter"
	"slices"
	"time"

	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/reconcile"
)

func (w work) compare(o work) int { return reconcile.InTurn(w.key(), o.key()) }

// A survey takes the loop through changes of topology: at once to the paths that a change
// touches, and in spare time to all the others, which may now be bettered.
type survey struct {
	seen *pathcomp.Engine
	// version is that of seen, and begun what it was when the last round of all the files began.
	version, begun uint64
	// next and stop belong to that round, and are nil once it is over.
	next func() (work, *file, bool)
	stop func()
	// unchecked is what has changed up to seen, unless the files have been checked against that.
	unchecked *pathcomp.Shift
	restUntil time.Time
}

// New measurements can come faster than all paths can be checked against them. After each check
// the loop therefore goes on with other work for several times as long, up to a limit.
const restPerCheck, longestRest = 7, time.Second

// noteTopology queues what has been touched since the loop last looked. It reports false if it has put that off.
func (l *loop) noteTopology(world *reconcile.World) (noted bool) {
	s := &l.survey
	if world.Version != s.version {
		shift := pathcomp.ShiftBetween(s.seen, world.Engine)
		if s.unchecked != nil {
			shift.After(s.unchecked)
		}
		s.seen, s.version, s.unchecked = world.Engine, world.Version, &shift
	}
	shift := s.unchecked
	if shift == nil || (shift.Remeasured && world.Now.Before(s.restUntil)) {
		return shift == nil
	}
	touched, unmet := l.files.touchedBy(shift)
	for _, w := range unmet {
		l.queue.add(w, retry)
	}
	s.unchecked, s.restUntil = nil, time.Now().Add(min(restPerCheck*time.Since(world.Now), longestRest))
	// Where they contend for bandwidth the order decides, so it is not left to chance.
	slices.SortFunc(touched, work.compare)
	in := prompt
	if shift.Remeasured && l.queue.urgentLen()+len(touched) > maxRemeasured {
		in = flood
	}
	for _, w := range touched {
		l.queue.add(w, in)
	}
	if !shift.Remeasured && l.Behind() {
		l.queue.advance(touched) // a path that is down must not wait behind thousands of new intents
	}
	if shift.Wide {
		l.mu.RLock()
		defer l.mu.RUnlock()
		l.markEverything()
	}
	return true
}

// due returns when a check that was put off is to be made, or the zero time.
func (s *survey) due() time.Time {
	if s.unchecked == nil {
		return time.Time{}
	}
	return s.restUntil
}

// maxRemeasured is how many paths that have only other values, and are no worse off for it, are looked at at once.
const maxRemeasured = 4 * batchSize

// touchedBy returns the work that a shift bears on. When new measurements bear on much, it returns only what
// they may have taken outside its bounds, and apart what was so already. Repairs then never wait behind the rest.
func (all files) touchedBy(shift *pathcomp.Shift) (touched, unmet []work) {
	var remeasured []work
	for w, f := range all.each() {
		switch {
		case !shift.Touches(&f.footprint):
		case shift.Remeasured && f.violating:
			unmet = append(unmet, w)
		case !shift.Remeasured || shift.Breaks(&f.footprint):
			touched = append(touched, w)
		case len(remeasured) <= maxRemeasured:
			remeasured = append(remeasured, w)
		}
	}
	if len(remeasured)+len(unmet) > maxRemeasured {
		return touched, unmet
	}
	return slices.Concat(touched, unmet, remeasured), nil
}

// continueSurvey tops up the spare lane, so that the queue never holds a whole round.
func (l *loop) continueSurvey() {
	s := &l.survey
	for room := batchSize - l.queue.spareLen(); room > 0; {
		if s.next == nil {
			if s.begun == s.version {
				return
			}
			s.begun = s.version
			s.next, s.stop = iter.Pull2(l.files.each())
		}
		switch w, f, more := s.next(); {
		case !more:
			s.end()
		case f.version != uint32(s.version):
			l.queue.add(w, spare)
			room--
		}
	}
}

func (s *survey) end() {
	if s.stop != nil {
		s.stop()
	}
	s.next, s.stop = nil, nil
}
