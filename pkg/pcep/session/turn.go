package session

// leastBurst is how many bytes one read must bring to need a turn. It is less than the reader's smallest buffer.
const leastBurst = 768

// awaitTurn takes a slot of Config.Turns. It lasts until the session next waits, so a peer that is slow holds none.
func (s *Session) awaitTurn() {
	if s.cfg.Turns == nil || !s.running.Load() {
		return
	}
	select {
	case s.cfg.Turns <- struct{}{}:
		s.hasTurn = true
	case <-s.done:
	}
}

func (s *Session) endTurn() {
	if s.hasTurn {
		s.hasTurn = false
		<-s.cfg.Turns
	}
}
