// Package session runs the PCEP state machine of RFC 5440 over a connection,
// for a PCE or a PCC.
//
// [Open] negotiates a session, [Session.Run] reads it until it ends, and any
// goroutine may send. The package answers what concerns the session itself:
// timers, malformed and unknown messages, and Close. What messages mean, and
// whether a capability allows them, is left to the caller.
//
// For PCEPS, a connection first goes through [StartTLS] or [AcceptTLS].
//
// An idle session has no goroutine but the one in Run.
package session

import (
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/regent-pce/regent/pkg/pcep"
)

// A Session is an established PCEP session. Its methods may be called from any
// goroutine, and from the handler.
type Session struct {
	conn net.Conn
	cfg  Config // cfg.Open follows the negotiation
	done chan struct{}

	running atomic.Bool
	tapMu   sync.Mutex
	readMu  sync.Mutex // held during every read of conn

	// These belong to the goroutine in Open, and then to the one in Run.
	reader          *pcep.Reader
	decoder         pcep.Decoder
	arrival         time.Time
	hasTurn         bool
	nextTimeout     *time.Duration // for the next read of conn; 0 is no limit
	unknownMessages rateLimit
	unknownRequests rateLimit

	fragments fragments // its lock is taken before mu

	mu        sync.Mutex
	peer      *pcep.Open // set by Open
	ended     *EndError
	stats     Stats
	keepalive *time.Timer
	out       outbox
}

func newSession(conn net.Conn, cfg Config) *Session {
	s := &Session{conn: conn, cfg: cfg.withDefaults(), done: make(chan struct{})}
	s.fragments.assembler.Limits = cfg.Fragments
	s.reader = pcep.NewReader(timedReader{s})
	return s
}

// PeerOpen returns the Open that the peer sent. It must not be changed.
func (s *Session) PeerOpen() *pcep.Open { return s.peer }

// LocalOpen returns the Open that the peer accepted, whose timers may be ones
// that the peer proposed. It must not be changed.
func (s *Session) LocalOpen() *pcep.Open { return &s.cfg.Open }

// LocalAddr returns this side's address.
func (s *Session) LocalAddr() net.Addr { return s.conn.LocalAddr() }

// RemoteAddr returns the peer's address.
func (s *Session) RemoteAddr() net.Addr { return s.conn.RemoteAddr() }

// Done is closed once the session has ended and its connection is closed.
func (s *Session) Done() <-chan struct{} { return s.done }

// Err returns nil until the session starts to end, and then an *[EndError].
func (s *Session) Err() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ended == nil {
		return nil
	}
	return s.ended
}

func (s *Session) tap(d Direction, message []byte) {
	if s.cfg.Tap != nil {
		s.tapMu.Lock()
		defer s.tapMu.Unlock()
		s.cfg.Tap(d, message)
	}
}
