package session

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/regent-pce/regent/pkg/pcep"
)

// Config describes one side of a session. The zero value is a stateless
// speaker with the timers that RFC 5440 recommends.
type Config struct {
	// Open is what this side announces. A Keepalive of 0 is sent as 30, and a
	// DeadTimer of 0 as four times the Keepalive.
	Open pcep.Open
	// NoKeepalives announces both timers as 0, and sends no periodic Keepalive.
	NoKeepalives bool

	// AcceptKeepalive and AcceptDeadTimer limit the timers in the peer's Open,
	// and those that the peer may propose for this side.
	AcceptKeepalive Range
	AcceptDeadTimer Range
	// CheckOpen sees the peer's Open once its timers are acceptable. It returns
	// 0 to accept it, or the error to refuse the session with.
	CheckOpen func(*pcep.Open) pcep.ErrorCode

	// OpenWait and KeepWait limit the steps of the opening. The default is a minute.
	OpenWait time.Duration
	KeepWait time.Duration
	// WriteTimeout ends a session whose peer stops reading. The default is 30 s.
	WriteTimeout time.Duration
	// MaxQueued is how many unwritten bytes make Send fail. The default is 4 MiB.
	MaxQueued int
	// MaxUnknown is how many unknown messages in a minute end the session, and
	// likewise how many requests with ID 0. The default is 5.
	MaxUnknown int

	// FragmentSize is the length above which a P2MP message is sent in fragments. The
	// default is [pcep.MaxLength]. Fragments limits those that are received.
	FragmentSize int
	Fragments    pcep.FragmentLimits

	// ErrorFirst sends PCErr and PCNtf in the order of [pcep.EncodeOptions] to
	// any peer. Otherwise that order is for peers that may be FRR: those whose
	// Open has no ASSOC-Type-List or has not arrived.
	ErrorFirst bool

	// Refused is told of each message that the session refused in whole or in
	// part, and has answered. Run calls it on its goroutine, before it hands on
	// what remains of the message.
	Refused func(*pcep.DecodeError)
	// Pace is told the length of each message that is read, and returns how long
	// to wait before going on. The wait is not held against the peer.
	Pace func(length int) time.Duration
	// Turns, unless nil, has a slot for each of the sessions that share it that may work through
	// a burst of messages at once. Thousands that did would leave other goroutines no time.
	Turns chan struct{}
	// LendReports has Run decode with a [pcep.Decoder], so its handler may keep only part of a PCRpt.
	LendReports bool
	// Tap sees every message as it is read or written, one call at a time. It
	// must be quick, and must not keep or change the bytes.
	Tap func(Direction, []byte)
}

// Range is an inclusive range of seconds. A Max of 0 means no upper limit.
type Range struct{ Min, Max uint8 }

func (r Range) clamp(seconds uint8) uint8 {
	return min(max(seconds, r.Min), cmp.Or(r.Max, math.MaxUint8))
}

func (r Range) contains(seconds uint8) bool { return r.clamp(seconds) == seconds }

// Direction says which way a message went.
type Direction uint8

// The two directions.
const (
	Received Direction = iota
	Sent
)

func (d Direction) String() string {
	if d == Sent {
		return "sent"
	}
	return "received"
}

// The values that RFC 5440 §7.3 recommends.
const (
	defaultKeepalive       = 30
	keepalivesPerDeadTimer = 4
)

func deadTimerFor(keepalive uint8) uint8 {
	return uint8(min(keepalivesPerDeadTimer*int(keepalive), math.MaxUint8))
}

func (c Config) withDefaults() Config {
	c.Open.Keepalive = cmp.Or(c.Open.Keepalive, defaultKeepalive)
	c.Open.DeadTimer = cmp.Or(c.Open.DeadTimer, deadTimerFor(c.Open.Keepalive))
	if c.NoKeepalives {
		c.Open.Keepalive, c.Open.DeadTimer = 0, 0
	}
	c.OpenWait = cmp.Or(c.OpenWait, time.Minute)
	c.KeepWait = cmp.Or(c.KeepWait, time.Minute)
	c.WriteTimeout = cmp.Or(c.WriteTimeout, 30*time.Second)
	c.MaxQueued = cmp.Or(c.MaxQueued, 4<<20)
	c.MaxUnknown = cmp.Or(c.MaxUnknown, 5)
	c.FragmentSize = cmp.Or(c.FragmentSize, pcep.MaxLength)
	return c
}

func (c *Config) check() error {
	for _, r := range []Range{c.AcceptKeepalive, c.AcceptDeadTimer} {
		if !r.contains(r.Min) {
			return fmt.Errorf("pcep session: the timer range from %d to %d s is empty", r.Min, r.Max)
		}
	}
	switch {
	case c.Open.DeadTimer < c.Open.Keepalive:
		return fmt.Errorf("pcep session: the dead timer of %d s is below the keepalive of %d s", c.Open.DeadTimer, c.Open.Keepalive)
	case !c.accepts(c.propose(&c.Open)):
		return errors.New("pcep session: every acceptable dead timer is below every acceptable keepalive")
	case min(c.OpenWait, c.KeepWait, c.WriteTimeout, c.Fragments.Wait) < 0 || min(c.MaxQueued, c.MaxUnknown, c.FragmentSize, c.Fragments.Bytes, c.Fragments.Trees) < 0:
		return errors.New("pcep session: a timeout or limit is negative")
	}
	return nil
}

// deadTimer is an Open's dead timer, which counts only with keepalives (RFC 5440 §7.3).
func deadTimer(o *pcep.Open) uint8 {
	if o.Keepalive == 0 {
		return 0
	}
	return o.DeadTimer
}

// accepts reports whether an Open's timers are in range, and would not end a healthy session.
func (c *Config) accepts(o *pcep.Open) bool {
	dead := deadTimer(o)
	return c.AcceptKeepalive.contains(o.Keepalive) && c.AcceptDeadTimer.contains(dead) &&
		(dead == 0 || dead >= o.Keepalive)
}

// propose returns o with acceptable timers near its own.
func (c *Config) propose(o *pcep.Open) *pcep.Open {
	p := *o
	p.Unknown = nil
	p.Keepalive = c.AcceptKeepalive.clamp(cmp.Or(o.Keepalive, defaultKeepalive))
	if p.Keepalive != o.Keepalive || p.DeadTimer < p.Keepalive {
		p.DeadTimer = deadTimerFor(p.Keepalive)
	}
	if dead := c.AcceptDeadTimer.clamp(p.DeadTimer); dead != p.DeadTimer {
		p.DeadTimer = dead
		p.Keepalive = c.AcceptKeepalive.clamp(min(p.Keepalive, max(dead/keepalivesPerDeadTimer, 1)))
	}
	return &p
}

func seconds(n uint8) time.Duration { return time.Duration(n) * time.Second }
