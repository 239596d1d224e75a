package reconcile

import (
	"cmp"
	"errors"
	"slices"

	"github.com/regent-pce/regent/internal/association"
	"github.com/regent-pce/regent/internal/booking"
	"github.com/regent-pce/regent/internal/dialect"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/pathcomp"
	"github.com/regent-pce/regent/internal/pathspec"
	"github.com/regent-pce/regent/internal/route"
	"github.com/regent-pce/regent/internal/ted"
	"github.com/regent-pce/regent/pkg/pcep"
)

// An Answer is what to do about a query.
type Answer struct {
	// Messages has one for each request, or none if the query is to be kept and considered again later.
	Messages []pcep.Message
	// Fatal is set if the session must end with them.
	Fatal bool
	// Why there is no path, or no answer yet, and the policies that are to blame.
	Why    string
	Blamed []string
	// Grants has, for each request, the path to hold until the router has had time to report it.
	Grants []Grant
}

// A Grant is a path that a request gets.
type Grant struct {
	Given
	Booking *booking.Booking // or nil
}

func (q Query) each(why string, message func(*pcep.Request) pcep.Message) Answer {
	answer := Answer{Why: why}
	for i := range q.Requests {
		answer.Messages = append(answer.Messages, message(&q.Requests[i]))
	}
	return answer
}

// Unavailable is the answer where only time stands in the way.
//
// FRR never asks again after NO-PATH. Left unanswered, it asks a few more times
// and then delegates the LSP. So a router that may be FRR gets no answer.
func Unavailable(router *Router, q Query, why string) Answer {
	if router.Profile.MayBeFRR() {
		return Answer{Why: why}
	}
	return q.each(why, func(r *pcep.Request) pcep.Message {
		return router.Profile.NoPath(r, pcep.NoPath{PCEUnavailable: true}, nil)
	})
}

// An inquiry is the answering of one query.
type inquiry struct {
	*planner
	Query
	router *Router
	asks   []ask
}

// An ask is one request, as far as it has been understood.
type ask struct {
	*pcep.Request
	ruling *ruling
	// lsp is the one that it is about, if the router has reported that.
	lsp *lspdb.LSP
	// tree is set for a P2MP request.
	tree *dialect.TreeAsk
}

// Request decides about a query from a router that has finished its state sync.
func Request(w *World, router *Router, q Query) Answer {
	in := &inquiry{planner: &planner{World: w, key: q.Key(router, 0)}, Query: q, router: router}
	switch {
	case q.incomplete():
		return in.refuse(&association.Refusal{Code: pcep.CodeSynchronizedRequestMissing, Reason: "an SVEC names a request that is not in its message"})
	case len(q.Requests) > association.MaxDisjoint:
		return in.refuse(&association.Refusal{Code: pcep.CodeTooManyMembers, Reason: "too many paths are to be kept apart"})
	case w.Engine == nil && q.ForLeader(): // its policies may not have been read yet
		return Unavailable(router, q, "there is no topology yet")
	}
	for i := range q.Requests {
		if err := in.understand(&q.Requests[i]); err != nil {
			return in.refuse(err)
		}
	}
	if hold := w.Hold(router); hold != "" {
		return Unavailable(router, q, hold)
	}
	if w.Engine == nil {
		return Unavailable(router, q, "there is no topology yet")
	}
	answer := in.decide()
	if slices.ContainsFunc(in.asks, in.forAnother) {
		answer.Grants = nil
	}
	return answer
}

func (in *inquiry) decide() Answer {
	if in.asks[0].tree != nil {
		return in.tree(in.asks[0])
	}
	if protection, disjoint := in.asks[0].places(); len(in.asks) > 1 || protection != nil || disjoint != nil {
		return in.together()
	}
	return in.alone(in.asks[0])
}

// forAnother reports whether a path would start at another router. Any PCC may ask about
// one (RFC 5440 section 7.6), but holds neither bandwidth nor a place in a group by that.
func (in *inquiry) forAnother(a ask) bool {
	graph := in.Engine.Topology()
	headend, err := graph.Find(a.ruling.own.GetHeadend())
	return err == nil && graph.Node(headend).Name != in.router.Node
}

func (in *inquiry) understand(request *pcep.Request) error {
	spec, err := in.router.Profile.Requested(request)
	if err != nil {
		return err
	}
	a, ends, name := ask{Request: request}, request.EndPoints, ""
	if request.LSP != nil {
		a.lsp, name = in.router.lspByID(in.Session, request.LSP.ID), request.LSP.Name
	}
	if !request.RP.P2MP {
		spec.Endpoint = ends.Destination.String()
	} else if err := in.understandTree(&a, spec); err != nil {
		return err
	} else {
		ends.Source = a.tree.Source
	}
	if spec.Headend = ends.Source.String(); in.router.Node != "" && (ends.Source == in.Peer || ends.Source.IsUnspecified()) {
		spec.Headend = in.router.Node
	}
	spec.Color = a.member().Color
	if err := in.admit(a); err != nil {
		return err
	}
	a.ruling, err = ruleRouters(in.State, in.router, name, spec, request.RP.SetupType, request.Attributes, request.Associations)
	in.asks = append(in.asks, a)
	return err
}

// refuse answers with an error, which cancels every request of the query.
func (in *inquiry) refuse(err error) Answer {
	unsupported, ok := errors.AsType[*dialect.Unsupported](err)
	if !ok {
		unsupported = &dialect.Unsupported{Code: refusalCode(err)}
	}
	answer := in.each(err.Error(), func(r *pcep.Request) pcep.Message { return unsupported.Refusal(r.RP) })
	answer.Fatal, answer.Blamed = unsupported.Code == pcep.CodeUnsupportedSetupType, policiesIn(err) // RFC 8408 section 5
	return answer
}

// noPath gives a router that is known to be FRR no answer at all.
func (in *inquiry) noPath(flags pcep.NoPath, err error) Answer {
	if in.router.Profile.IsFRR() {
		return Answer{Why: err.Error()}
	}
	cause, _ := errors.AsType[*pathcomp.NoPathError](err)
	flags.PCEUnavailable = errors.Is(err, pathcomp.ErrGaveUp) // which must not pass for "no path"
	return in.each(err.Error(), func(r *pcep.Request) pcep.Message { return in.router.Profile.NoPath(r, flags, cause) })
}

func (in *inquiry) misnamed(a ask, err error) Answer {
	_, noSource := in.Engine.Topology().Find(a.ruling.own.GetHeadend())
	_, noDestination := in.Engine.Topology().Find(a.ruling.own.GetEndpoint())
	return in.noPath(pcep.NoPath{UnknownSource: noSource != nil, UnknownDestination: noDestination != nil}, plain(err))
}

func (in *inquiry) search(a ask, step step) (pathcomp.Request, error) {
	request, err := pathspec.Request(in.Engine.Topology(), step.spec)
	request.MSD, request.Installed = in.router.Profile.Setup(a.RP.SetupType).MSD, lspdb.RecordedRoute(a.RRO)
	return request, err
}

func (in *inquiry) alone(a ask) Answer {
	var first error
	for _, step := range a.ruling.steps {
		request, err := in.search(a, step)
		if err != nil {
			return in.misnamed(a, err)
		}
		best := in.best(a, request)
		// An LSP that is up must not lose its path to a drain, as it might on hearing that there is none.
		if exists := len(request.Installed) > 0 || (a.lsp != nil && a.lsp.HasPath()); exists && isNoPath(best.err) && in.Engine.Topology().HasDrains() {
			request.DespiteDrains = true
			best = in.best(a, request)
		}
		if best.err == nil {
			grant := in.grant(a, request, best.path)
			if len(best.victims) > 0 && grant.Booking != nil {
				grant.Booking.Victims = best.victims
				return Answer{Grants: []Grant{grant}, Why: in.awaitVictims(choice{victims: best.victims}).Reason}
			}
			return Answer{Grants: []Grant{grant}, Messages: []pcep.Message{in.router.Profile.Reply(a.Request, a.ruling.own, best.path, nil)}}
		}
		if first = cmp.Or(first, best.err); !isNoPath(best.err) {
			return in.noPath(pcep.NoPath{}, best.err)
		}
	}
	if request, err := in.search(a, step{spec: a.ruling.own}); len(a.ruling.constraining) == 0 || err != nil || in.best(a, request).err != nil {
		return in.noPath(pcep.NoPath{}, first)
	}
	answer := in.noPath(pcep.NoPath{}, a.ruling.blame(first))
	answer.Blamed = a.ruling.constraining
	return answer
}

func (in *inquiry) best(a ask, request pathcomp.Request) *search {
	s := in.searcher(new(Memory), request)
	defer s.close()
	in.leaveOutExisting(s.sheet, a, request.From, booking.Load{Route: request.Installed})
	return s.best(!in.Overdue(in.Query))
}

// grant books only what an LSP that stays where it is does not have already.
func (in *inquiry) grant(a ask, request pathcomp.Request, path pathcomp.Path) Grant {
	load := booking.Load{Router: in.Engine.Topology().Node(request.From).RouterID, Route: path.Route(), Bandwidth: int64(request.Bandwidth)}
	if existing, _ := lspdb.BitsPerSecond(cmp.Or(a.ExistingBandwidth, a.Attributes.Bandwidth)); route.Same(load.Route, request.Installed) {
		load.Bandwidth -= existing
	}
	grant := Grant{Given: Given{Router: load.Router, Request: *a.Request, Route: load.Route}}
	if load.Bandwidth > 0 {
		grant.Booking = &booking.Booking{Loads: []booking.Load{load}}
	}
	return grant
}

// leaveOutExisting keeps an LSP that is to be re-optimised from counting against itself (RFC 5440 section 7.7).
func (in *inquiry) leaveOutExisting(sheet *booking.Sheet, a ask, from ted.NodeID, existing booking.Load) {
	if sheet == nil {
		return
	}
	if a.lsp != nil {
		key := booking.Key{Router: in.router.ID, Name: a.lsp.Name}
		if claim, own := Owner(in.State, in.router, a.lsp); own {
			key = booking.Key{Name: claim.Intent}
		}
		sheet.Replace(key)
		return
	}
	shares := existing.Shares(in.Engine, from)
	if len(shares) == 0 {
		return
	}
	bandwidth, _ := lspdb.BitsPerSecond(cmp.Or(a.ExistingBandwidth, a.Attributes.Bandwidth))
	same := func(load booking.Load) bool {
		return load.Router == in.router.ID && lspdb.SameBandwidth(load.Bandwidth, bandwidth) && route.Same(load.Route, existing.Route) && load.Tree.Within(existing.Tree)
	}
	if key, found := sheet.Find(shares[0].Link, same); found {
		sheet.Replace(key)
	} else if a.RP.SetupType == pcep.SetupRSVPTE {
		sheet.Credit(shares, bandwidth)
	}
}
