package session

import (
	"context"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/regent-pce/regent/pkg/pcep"
)

// Run reads messages until the session ends, and returns an *[EndError] once
// the connection is closed. When ctx is done it closes the session.
//
// It calls handle, on the same goroutine, with every message but Open,
// Keepalive, Close and those of unknown type. handle may keep the message
// (but see [Config.LendReports]), and gets a fragmented one whole.
// Nothing is read while it runs, and that time is not held against the peer.
func (s *Session) Run(ctx context.Context, handle func(pcep.Message)) error {
	if s.running.Swap(true) {
		return errors.New("pcep session: Run was called twice")
	}
	stop := context.AfterFunc(ctx, func() { s.close(ClosedLocally, pcep.CloseNoExplanation, context.Cause(ctx)) })
	defer stop()
	defer s.fragments.stop()

	dead := seconds(deadTimer(s.peer))
	for s.Err() == nil {
		s.nextTimeout = &dead
		m, length, err := s.read()
		if length > 0 {
			m, err = s.assemble(m, err, length)
		}
		if err != nil {
			s.failed(err)
		}
		switch m := m.(type) {
		case nil, *pcep.Keepalive:
		case *pcep.Close:
			s.abort(&EndError{Cause: ClosedByPeer, Reason: m.Reason})
		case *pcep.Open:
			s.refused(refusal(m, pcep.CodeInvalidOpen, "the session is already up"))
		case *pcep.RawMessage:
			if m.Type() == pcep.TypeStartTLS {
				s.refuse(BadMessage, pcep.CodeLateStartTLS, nil) // RFC 8253 §3.2
			} else {
				s.unknownMessage(m)
			}
		default:
			handle(m)
		}
	}
	s.endTurn()
	<-s.done
	return s.Err()
}

// receive reads a message. Like pcep.Decode, it may return both a message and an error.
func (s *Session) receive() (pcep.Message, error) {
	m, _, err := s.read()
	return m, err
}

// read is receive with the message's length, which is 0 unless the result is that of pcep.Decode.
func (s *Session) read() (pcep.Message, int, error) {
	raw, err := s.reader.Next()
	if err != nil {
		return nil, 0, err
	}
	s.tap(Received, raw)
	s.pace(len(raw))
	var m pcep.Message
	if s.cfg.LendReports {
		m, err = s.decoder.Decode(raw)
	} else {
		m, err = pcep.Decode(raw)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stats.Received.count(raw, m)
	if s.ended != nil {
		return nil, 0, ErrClosed
	}
	return m, len(raw), err
}

func (s *Session) pace(length int) {
	if s.cfg.Pace == nil {
		return
	}
	if wait := s.cfg.Pace(length); wait > 0 {
		s.endTurn()
		select {
		case <-time.After(wait):
		case <-s.done:
		}
		s.arrival = time.Now()
	}
}

// Arrival returns when the message that Run's handler has was read. Only the handler may call it.
func (s *Session) Arrival() time.Time { return s.arrival }

func (s *Session) failed(err error) {
	if bad, ok := errors.AsType[*pcep.DecodeError](err); ok {
		s.refused(bad)
	} else if errors.Is(err, os.ErrDeadlineExceeded) {
		s.close(DeadTimerExpired, pcep.CloseDeadTimer, nil)
	} else {
		s.end(&EndError{Cause: ConnectionLost, Err: err})
	}
}

func refusal(m pcep.Message, code pcep.ErrorCode, cause string) *pcep.DecodeError {
	return &pcep.DecodeError{Type: m.Type(), Refusals: []pcep.Refusal{{Code: code, Cause: cause}}}
}

// unknownMessage follows RFC 5440 §6.9.
func (s *Session) unknownMessage(m *pcep.RawMessage) {
	bad := refusal(m, pcep.CodeCapabilityNotSupported, "unsupported message type")
	if s.unknownMessages.reached(s.cfg.MaxUnknown) {
		bad.Close, bad.Cause = pcep.CloseUnknownMessages, "too many unknown messages"
	}
	s.refused(bad)
}

// refused answers a bad message and tells the caller.
func (s *Session) refused(bad *pcep.DecodeError) {
	s.answer(bad)
	s.tell(bad)
}

func (s *Session) answer(bad *pcep.DecodeError) {
	for _, r := range bad.Refusals {
		if bad.Type == pcep.TypePCErr {
			break // two speakers could trade errors for ever
		}
		// A full queue loses the answer. The peer is not reading it anyway.
		if err := s.Send(r.PCErr()); err != nil {
			_ = s.Send(pcep.NewError(r.Code)) // the RP or SRP may have been too long to echo
		}
		if r.Code == pcep.CodeUnknownRequest && s.unknownRequests.reached(s.cfg.MaxUnknown) {
			bad.Close, bad.Cause = pcep.CloseUnknownRequests, "too many unknown requests" // RFC 5440 §7.4.2
			break
		}
	}
	s.mu.Lock()
	s.stats.Refused++
	s.mu.Unlock()
	if bad.Close != 0 {
		s.close(BadMessage, bad.Close, bad)
	}
}

func (s *Session) tell(bad *pcep.DecodeError) {
	if s.cfg.Refused != nil {
		s.cfg.Refused(bad)
	}
}

// rateLimit holds the times of the last minute's events.
type rateLimit []time.Time

// reached adds an event, and reports whether there were limit within a minute.
func (r *rateLimit) reached(limit int) bool {
	now := time.Now()
	*r = append(slices.DeleteFunc(*r, func(t time.Time) bool { return now.Sub(t) >= time.Minute }), now)
	return len(*r) >= limit
}

// timedReader reads the connection under the session's timer. It moves the
// deadline only when it has to read, so not once for each message of a burst,
// and not for each byte of a message that trickles in.
type timedReader struct{ s *Session }

func (r timedReader) Read(b []byte) (int, error) {
	r.s.endTurn()
	n, err := r.read(b)
	if n >= leastBurst {
		r.s.awaitTurn()
	}
	r.s.arrival = time.Now()
	return n, err
}

func (r timedReader) read(b []byte) (int, error) {
	r.s.readMu.Lock()
	defer r.s.readMu.Unlock()
	if err := r.s.startTimer(); err != nil {
		return 0, err
	}
	return r.s.conn.Read(b)
}

// startTimer holds mu so that it cannot undo the deadline with which end wakes the reader.
func (s *Session) startTimer() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended != nil {
		return ErrClosed
	}
	if s.nextTimeout == nil {
		return nil
	}
	var deadline time.Time
	if *s.nextTimeout > 0 {
		deadline = time.Now().Add(*s.nextTimeout)
	}
	s.nextTimeout = nil
	_ = s.conn.SetReadDeadline(deadline) // if the connection is closed, the read says why
	return nil
}
