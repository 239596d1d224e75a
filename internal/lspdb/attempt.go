package lspdb

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/text"
	"github.com/regent-pce/regent/pkg/pcep"
)

// An Op is something that a router can be asked to do with an LSP.
type Op uint8

// The operations. The zero Op is none.
const (
	Create Op = iota + 1
	Update
	Remove
	Request // ask for the delegation (RFC 8741)
	Adopt   // take over an orphan (RFC 8281 section 6)
	Release // return the delegation (RFC 8231 section 5.7.3)
)

func (o Op) String() string {
	return [...]string{"none", "create", "update", "remove", "delegate", "hand over", "take back"}[o]
}

// IsAsk reports whether the operation is about who controls an LSP, and leaves its path alone.
func (o Op) IsAsk() bool { return o >= Request }

// A Change is one request to a router.
type Change struct {
	Op    Op
	Name  string
	Setup pcep.SetupType
	Route []route.Hop
	// Tree takes the place of Route for a P2MP LSP. It is the whole tree that the LSP is to
	// have: reported leaves that it lacks are pruned, and one without hops is taken down.
	Tree route.Tree
	// Bandwidth is what the LSP is to have, and Generation tells one spec of an intent from another.
	Bandwidth, Generation int64
	// Endpoint and Color matter only to Create.
	Endpoint netip.Addr
	Color    uint32
}

// Repeats reports whether c asks for the same as earlier.
func (c Change) Repeats(earlier Change) bool {
	return c.Op == earlier.Op && c.Endpoint == earlier.Endpoint && c.Color == earlier.Color &&
		c.Generation == earlier.Generation && route.Same(c.Route, earlier.Route) && c.Tree.Same(earlier.Tree)
}

// A Failure is why a router did not make a change. The zero Failure is none.
type Failure struct {
	Text string
	Code pcep.ErrorCode // if it sent a PCErr
	// Clash is set if another LSP is in the way.
	Clash bool
}

// An Attempt is the last Change sent for a name, and what came of it.
type Attempt struct {
	Change
	// Cause and Why say what it is for, in a word and in words.
	Cause regentv1.Event_Cause
	Why   string
	// Tries counts this attempt and the failed ones that it repeats, of which
	// Earlier is the last one's failure.
	Tries   int
	Earlier Failure
	// Round names the circumstances of an ask. When they change, asking starts afresh.
	Round uint64
	// Patience is how long the router has to answer.
	Patience time.Duration

	Sent     time.Time
	Answered time.Time // zero until then
	Took     bool      // the router reported what was asked for
	Failure  Failure

	srp uint32
}

// Deadline returns when the router is taken not to have answered.
func (a *Attempt) Deadline() time.Time { return a.Sent.Add(a.Patience) }

// Waiting reports whether an answer is still expected.
func (a *Attempt) Waiting(now time.Time) bool { return a.Answered.IsZero() && now.Before(a.Deadline()) }

// Why Begin may decline.
var (
	ErrBusy     = errors.New("too many requests await an answer")
	ErrOutdated = errors.New("the LSP has changed")
)

// attemptMemory is how long the attempt for an LSP that does not exist is sure to
// be kept. It is longer than any back-off.
const attemptMemory = 15 * time.Minute

// SerialOf returns an LSP's Serial, or 0 for nil.
func SerialOf(lsp *LSP) uint32 {
	if lsp == nil {
		return 0
	}
	return lsp.Serial
}

// Begin records an attempt and returns its SRP-ID, unless the LSP's serial is no longer
// the one that it was decided for, or it is a change and window of those await an answer.
func (t *Table) Begin(attempt Attempt, seen uint32, window int, now time.Time) (uint32, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	old := t.attempts[attempt.Name]
	switch {
	case SerialOf(t.byName[attempt.Name]) != seen, !attempt.Op.IsAsk() && old != nil && old.Waiting(now):
		return 0, ErrOutdated
	case !attempt.Op.IsAsk() && t.room(window, now) == 0:
		return 0, ErrBusy
	}
	t.lastSRP = t.lastSRP%(math.MaxUint32-1) + 1 // 0 and 0xFFFFFFFF are reserved (RFC 8231 section 7.2)
	attempt.srp, attempt.Sent = t.lastSRP, now
	if attempt.Op.IsAsk() {
		t.beginAsk(attempt)
		return attempt.srp, nil
	}
	if old != nil {
		delete(t.waiting, old.srp)
		delete(t.bySRP, old.srp)
	}
	t.attempts[attempt.Name], t.bySRP[attempt.srp], t.waiting[attempt.srp] = &attempt, &attempt, &attempt
	t.prune(now)
	return attempt.srp, nil
}

// prune now and then drops the old attempts for LSPs that do not exist.
func (t *Table) prune(now time.Time) {
	const every = 4096
	if t.recorded++; t.recorded%every == 0 || now.Sub(t.prunedAt) > attemptMemory/10 {
		t.prunedAt = now
		maps.DeleteFunc(t.attempts, func(name string, a *Attempt) bool {
			return t.byName[name] == nil && now.Sub(a.Deadline()) > attemptMemory
		})
		maps.DeleteFunc(t.bySRP, func(_ uint32, a *Attempt) bool { return t.attempts[a.Name] != a })
	}
}

// Room returns how many more requests may be sent before window of them await an answer.
func (t *Table) Room(window int, now time.Time) int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.room(window, now)
}

// Awaited returns the names for which an answer is still expected.
func (t *Table) Awaited(now time.Time) (names []string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, attempt := range t.waiting {
		if attempt.Waiting(now) {
			names = append(names, attempt.Name)
		}
	}
	return names
}

func (t *Table) room(window int, now time.Time) int {
	if len(t.waiting) >= window {
		maps.DeleteFunc(t.waiting, func(_ uint32, a *Attempt) bool { return !a.Waiting(now) })
	}
	return max(0, window-len(t.waiting))
}

func (t *Table) answer(attempt *Attempt, now time.Time) {
	if attempt.Answered.IsZero() {
		attempt.Answered = now
	}
	delete(t.waiting, attempt.srp)
}

// shownBy reports whether an LSP is as an attempt asked. One that only changes the
// bandwidth is not answered by a report of the old one that does not quote it.
func (a *Attempt) shownBy(lsp *LSP, quoted bool) bool {
	bandwidth, reported := lsp.Bandwidth()
	return a.Op != Remove && route.Same(a.Route, lsp.Route) && a.Tree.Same(lsp.Branches()) &&
		(quoted || !reported || SameBandwidth(bandwidth, a.Bandwidth))
}

// noteReport settles what a report of lsp answers. asked is the attempt whose
// SRP-ID it quotes, if any.
func (t *Table) noteReport(lsp *LSP, asked *Attempt, now time.Time) {
	// The right path answers an attempt even when it is late or quotes no SRP-ID.
	if own := t.attempts[lsp.Name]; own != nil && own.shownBy(lsp, own == asked) {
		own.Took, own.Failure = true, Failure{}
		t.answer(own, now)
		return
	}
	switch {
	case asked == nil || asked.Op == Remove:
		return
	case asked.Name != lsp.Name:
		// FRR answers a create for a colour and endpoint in use with the LSP that uses them.
		asked.Failure = Failure{Clash: true, Text: fmt.Sprintf(`the router's LSP "%s" already has this endpoint and colour`, text.Printable(lsp.Name))}
	case lsp.ErrorCode != 0:
		asked.Failure = Failure{Text: "the router refused: " + lsp.ErrorCode.String()}
	case asked.Op == Create && !lsp.HasPath() && lsp.Tree == nil:
		t.foundShell(asked.Endpoint, now)
	}
	t.answer(asked, now)
}

// Error takes a PCErr, and returns what it changed.
func (t *Table) Error(message *pcep.PCErr, now time.Time) []Effect {
	t.mu.Lock()
	defer t.mu.Unlock()
	var effects []Effect
	for _, group := range message.Groups {
		if len(group.Errors) == 0 {
			continue
		}
		code := group.Errors[0].Code
		failure := Failure{Code: code, Clash: code == pcep.CodeNameInUse, Text: "the router refused with error " + code.String()}
		for _, srp := range group.SRPs {
			if effect, ok := t.refuseAsk(srp.ID, failure, now); ok {
				effects = append(effects, effect)
			}
		}
		for _, attempt := range t.refusedBy(group) {
			attempt.Failure = failure
			effect := Effect{Also: attempt.Name}
			// After an answer, the name may be that of a newer LSP.
			if lsp := t.byName[attempt.Name]; lsp != nil && code == pcep.CodeUnknownPLSPID && attempt.Answered.IsZero() {
				effect = t.remove(lsp, now)
			}
			t.answer(attempt, now)
			effects = append(effects, effect)
		}
	}
	return effects
}

func (t *Table) refusedBy(group pcep.ErrorGroup) []*Attempt {
	var attempts []*Attempt
	for _, srp := range group.SRPs {
		// An error may follow a report: signalling fails later (RFC 8281 section 5.3).
		if attempt := t.bySRP[srp.ID]; attempt != nil {
			attempts = append(attempts, attempt)
		}
	}
	// FRR quotes no SRP when it refuses an ERO. With one request out, that is the one.
	if len(group.SRPs)+len(group.RPs) == 0 && len(t.waiting) == 1 && group.Errors[0].Code != pcep.CodeUnknownRequest {
		attempts = slices.Collect(maps.Values(t.waiting))
	}
	return attempts
}
