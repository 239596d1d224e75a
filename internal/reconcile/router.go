package reconcile

import (
	"iter"
	"net/netip"
	"slices"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
)

// A Router is one that has a PCEP session with some replica. It is replaced when
// its sessions or settings change.
type Router struct {
	ID      netip.Addr
	Node    string // "" if the topology does not know it
	Profile dialect.Profile
	Observe bool
	// ControlRequests and ControlRate are its Peer's.
	ControlRequests regentv1.ControlRequests
	ControlRate     uint32
	Peer            *regentv1.Peer // or nil
	// Sessions has this replica's own first.
	Sessions []*Session
}

// A Session is a router's PCEP session with one replica.
type Session struct {
	ID      uint64 // random, and not 0
	Replica string
	Start   time.Time
	LSPs    *lspdb.Table
}

// A View is what a router's sessions, taken together, say about one name.
type View struct {
	lspdb.View
	// Via is the session that said it, which holds the delegation if any does.
	Via *Session
}

// Delegated reports whether the LSP exists, and some replica holds its delegation.
func (v View) Delegated() bool { return v.LSP != nil && v.LSP.Delegated }

// View merges what the sessions that have finished their sync say about a name. They
// can differ: a router tells its PCEs one after another, FRR does not tell a PCE that it
// has lost a delegation, and a session may be dead without its replica knowing yet.
func (r *Router) View(name string, now time.Time) View {
	var holder, reporter, busy, tried, first View
	var absentAt time.Time
	for _, s := range r.Sessions {
		v := View{s.LSPs.View(name), s}
		if !v.Synced {
			continue
		}
		if first.Via == nil {
			first = v
		}
		if v.Attempt.Sent.After(tried.Attempt.Sent) {
			tried = v
		}
		if v.Attempt.Waiting(now) {
			busy = v
		}
		if v.LSP == nil {
			absentAt = later(absentAt, v.absentSince())
			continue
		}
		if reporter = fresher(reporter, v); v.LSP.Delegated {
			holder = fresher(holder, v)
		}
	}
	// FRR leaves an LSP without a path out of its syncs.
	stands := func(v View) bool { return v.LSP != nil && (!absentAt.After(v.LSP.At) || !v.LSP.HasPath()) }
	switch {
	case stands(holder):
		return holder
	case busy.Via != nil:
		return busy
	case stands(reporter):
		return reporter
	case tried.Via != nil:
		first = tried
	}
	first.LSP = nil
	return first
}

// absentSince returns when a session that lacks an LSP showed that it did not exist.
func (v View) absentSince() time.Time {
	switch {
	case v.removed():
		return v.Attempt.Answered
	case v.Partial:
		return time.Time{}
	}
	return v.Via.Start
}

func (v View) removed() bool { return v.Attempt.Op == lspdb.Remove && v.Attempt.Took }

const overLimit = "the router has more LSPs than Regent keeps (--pcep-max-lsps)"

// PartlyKnown reports whether every session has had to leave some of the router's LSPs out.
func (r *Router) PartlyKnown() bool {
	for s := range r.synced() {
		if !s.LSPs.Stance().Partial {
			return false
		}
	}
	return true
}

func fresher(a, b View) View {
	if a.LSP == nil || b.LSP.At.After(a.LSP.At) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Names returns, in order, the names that any session has an LSP of. The caller must not change the slice.
func (r *Router) Names() []string {
	names := r.Sessions[0].LSPs.Names()
	for _, s := range r.Sessions[1:] {
		if more := s.LSPs.Names(); !slices.Equal(names, more) {
			names = slices.Concat(names, more)
			slices.Sort(names)
			names = slices.Compact(names)
		}
	}
	return names
}

// Notable yields, for each session, the LSPs that are delegated in it or contend with others.
func (r *Router) Notable() iter.Seq[*lspdb.LSP] { return r.notable(true) }

// Contending yields, for each session, the LSPs that have bandwidth or are kept apart from others.
func (r *Router) Contending() iter.Seq[*lspdb.LSP] { return r.notable(false) }

func (r *Router) notable(delegated bool) iter.Seq[*lspdb.LSP] {
	return func(yield func(*lspdb.LSP) bool) {
		for s := range r.synced() {
			for _, lsp := range s.LSPs.Notable(delegated) {
				if !yield(lsp) {
					return
				}
			}
		}
	}
}

func (r *Router) synced() iter.Seq[*Session] {
	return func(yield func(*Session) bool) {
		for _, s := range r.Sessions {
			if s.LSPs.Synced() && !yield(s) {
				return
			}
		}
	}
}

// sessionAt returns the router's session with a replica, if that has finished its sync.
func (r *Router) sessionAt(replica string) *Session {
	for s := range r.synced() {
		if s.Replica == replica {
			return s
		}
	}
	return nil
}

func (r *Router) lspByID(session uint64, id uint32) *lspdb.LSP {
	for _, s := range r.Sessions {
		if s.ID == session {
			return s.LSPs.ByID(id)
		}
	}
	return nil
}

func (r *Router) hasSession(id uint64) bool {
	return slices.ContainsFunc(r.Sessions, func(s *Session) bool { return s.ID == id })
}

// Away says why a router's LSPs are not known, or "" if they are. The router may be nil.
func (r *Router) Away() string {
	if r == nil {
		return "the router has no PCEP session"
	}
	for range r.synced() {
		return ""
	}
	return "the router has not finished reporting its LSPs"
}

// askedUnnamed reports whether the router has sent any replica a request that may be about a shell.
func (r *Router) askedUnnamed(endpoint netip.Addr) bool {
	return slices.ContainsFunc(r.Sessions, func(s *Session) bool { return s.LSPs.Unnamed(endpoint).Asked })
}

// creator picks the session to create an LSP in, since a router delegates it to the PCE that did.
func (w *World) creator(router *Router, view View, name string, endpoint netip.Addr) *Session {
	keeper := w.keeper(router, name)
	var best *Session
	bestRank := -1
	for s := range router.synced() {
		rank := 0
		for _, merit := range [...]bool{
			s.LSPs.View(name).LSP == nil, // or else it is behind
			s != view.Via || view.Attempt.Op == 0 || !view.Attempt.Answered.IsZero(), // silence may mean a dead session
			// FRR delegates to the PCE that it prefers, whoever asked, and is slow to tell the others.
			router.Profile.MayBeFRR() && s.LSPs.Unnamed(endpoint).Asked,
			router.Profile.MayBeFRR() && s.LSPs.Held() > 0,
			s == keeper,
		} {
			if rank *= 2; merit {
				rank++
			}
		}
		if rank > bestRank {
			best, bestRank = s, rank
		}
	}
	return best
}
