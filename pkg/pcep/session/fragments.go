package session

import (
	"errors"
	"sync"
	"time"

	"github.com/regent-pce/regent/pkg/pcep"
)

// fragments holds the P2MP messages that have not come whole yet.
type fragments struct {
	mu        sync.Mutex
	assembler pcep.Assembler
	timer     *time.Timer
	// overdue have been answered, and wait for Run's goroutine to tell the caller. Each was
	// begun by a message, and each message empties the list, so FragmentLimits.Trees bounds it.
	overdue []*pcep.DecodeError
}

// assemble takes and returns what pcep.Decode does.
func (s *Session) assemble(m pcep.Message, err error, length int) (pcep.Message, error) {
	f := &s.fragments
	var bad *pcep.DecodeError
	if err != nil {
		bad, _ = errors.AsType[*pcep.DecodeError](err)
	}
	f.mu.Lock()
	m, bad = f.assembler.Add(m, bad, length, s.arrival)
	overdue := f.overdue
	f.overdue = nil
	s.awaitFragments()
	f.mu.Unlock()
	for _, late := range overdue {
		s.tell(late)
	}
	if bad == nil {
		return m, nil
	}
	return m, bad
}

// awaitFragments sets the timer if there is something to wait for. The caller holds fragments.mu.
func (s *Session) awaitFragments() {
	f := &s.fragments
	if deadline := f.assembler.Deadline(); f.timer == nil && !deadline.IsZero() {
		f.timer = time.AfterFunc(time.Until(deadline), s.expireFragments)
	}
}

func (s *Session) expireFragments() {
	f := &s.fragments
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, late := range f.assembler.Expire(time.Now()) {
		s.answer(late)
		f.overdue = append(f.overdue, late)
	}
	f.timer = nil
	s.awaitFragments()
}

func (f *fragments) stop() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.assembler = (pcep.Assembler{}); f.timer != nil {
		f.timer.Stop()
	}
}
