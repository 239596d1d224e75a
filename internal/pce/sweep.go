package pce

import (
	"net/netip"
	"sync"
	"time"
)

// sweeps are the routers all of whose LSPs are to be looked at in spare time. Each waits as one
// entry until the queue has room, since a million LSPs in it would take as much as their tables.
// The zero address stands for the intents.
type sweeps struct {
	mu   sync.Mutex
	line []netip.Addr
	// announce is there for each that waits, and true if watchers have yet to hear of its LSPs.
	announce map[netip.Addr]bool
}

// syncPause is how soon the loop looks again whether routers have finished their syncs.
const syncPause = 5 * time.Millisecond

func (s *sweeps) add(router netip.Addr, announce bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	already, waiting := s.announce[router]
	if !waiting {
		s.line = append(s.line, router)
	}
	s.announce[router] = announce || already
}

func (s *sweeps) next() (router netip.Addr, announce, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.line) == 0 {
		return router, false, false
	}
	router, s.line = s.line[0], s.line[1:]
	announce = s.announce[router]
	delete(s.announce, router)
	return router, announce, true
}

func (s *sweeps) len() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.line)
}

// continueSweeps tops up the spare lane. While the cores are busy reading from routers it returns
// when to try again instead: FRR drops reports that it cannot send.
func (l *loop) continueSweeps() (again time.Time) {
	for l.queue.spareLen() < batchSize {
		if len(l.turns) == cap(l.turns) && l.sweeps.len() > 0 {
			return time.Now().Add(syncPause)
		}
		id, announce, ok := l.sweeps.next()
		if !ok {
			break
		}
		for name := range l.files[id] {
			l.queue.add(work{id, name}, spare)
		}
		if router := l.Router(id); router != nil {
			if l.markOwnLSPs(router, router.Notable(), spare); announce {
				l.announceLSPs(router)
			}
		}
	}
	return again
}
