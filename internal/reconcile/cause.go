package reconcile

import (
	"cmp"
	"errors"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
)

// A Violation is how an installed path fails its spec. The greater is the worse, and 0 is none.
type Violation uint8

// The violations.
const (
	Unmet  Violation = iota + 1 // it is outside its constraints
	Broken                      // it carries no traffic
)

// violation leaves out a path that only a new spec or a drain finds fault with, if there is one to replace it.
func (c choice) violation() Violation {
	switch {
	case c.flaw == nil:
		return 0
	case c.broken:
		return Broken
	case (c.respecified || drainIn(c.flaw) != nil) && c.err == nil:
		return 0
	}
	return Unmet
}

// cause says in a word why the installed path is replaced.
func (c choice) cause() regentv1.Event_Cause {
	switch violation := c.violation(); {
	case errors.Is(c.flaw, errPreempted):
		return regentv1.Event_CAUSE_PREEMPTION
	case drainIn(c.flaw) != nil:
		return regentv1.Event_CAUSE_DRAIN
	case violation == Broken:
		return regentv1.Event_CAUSE_FAILURE
	case violation == Unmet:
		return regentv1.Event_CAUSE_CONSTRAINT
	}
	return cmp.Or(c.motive, regentv1.Event_CAUSE_SPEC)
}
