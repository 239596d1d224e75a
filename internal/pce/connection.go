package pce

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/regent-pce/regent/internal/cluster"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/lspdb"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/pkg/pcep"
	"github.com/regent-pce/regent/pkg/pcep/session"
)

// A connection is one of this replica's own sessions.
type connection struct {
	*Session
	conn     *session.Session
	tap      tap
	requests *requestQueue
	lastLSP  atomic.Int64 // when the sync last brought a new LSP, as time since Start
	// sending keeps SRP-IDs in order between this replica's loop and another's orders.
	sending     sync.Mutex
	toldOfQuota sync.Once
	crossings   crossings
	// pce is set, and the session is no router's, if its Peer was a PCE when it connected.
	pce *desired.Peer
}

// connection returns nil for another replica's session.
func (s *Session) connection() *connection {
	conn, _ := s.carrier.(*connection)
	return conn
}

func (s *connection) run(ctx context.Context) {
	c := s.controller
	if s.Open.Stateful == nil {
		s.LSPs.EndSync(s.Start)
	}
	c.mu.Lock()
	attached := c.attach(s.Session)
	if attached && c.standing.Role == cluster.CutOff {
		s.signalOverload(true)
	}
	c.mu.Unlock()
	if !attached {
		<-s.conn.Done()
		return
	}
	c.Cluster.Share(s)
	c.Metrics.PCEP.Opened.Inc()
	s.log.Info("a PCEP session is up", "router", s.Router().ID, "node", s.Router().Node, "tls", s.Proof.Certificate != nil, "md5", s.Proof.Signed)

	var worker sync.WaitGroup
	worker.Go(func() {
		defer s.crossings.begin(ctx)()
		s.watchSync()
		s.answerRequests()
	})
	err := s.conn.Run(ctx, s.handle)
	c.Cluster.Unshare(s)
	s.Closed()
	worker.Wait()
	s.log.Info("a PCEP session has ended", "cause", err)
}

// watchSync returns when the sync or the session has ended. FRR drops reports, the
// marker included, when its socket is full, and only a new session makes it start over.
func (s *connection) watchSync() {
	for !s.LSPs.Synced() {
		left := time.Duration(s.lastLSP.Load()) + s.controller.SyncStall - time.Since(s.Start)
		if left <= 0 {
			s.log.Warn("the router's state sync has stalled, so its session is reset", "lsps", s.LSPs.Len())
			s.conn.Close(pcep.CloseNoExplanation)
			return
		}
		select {
		case <-time.After(left):
		case <-s.requests.ready:
		case <-s.conn.Done():
			return
		}
	}
}

// handle runs on the reading goroutine, and must not wait.
func (s *connection) handle(message pcep.Message) {
	switch m := message.(type) {
	case *pcep.PCRpt:
		if s.Open.Stateful == nil { // RFC 8231 section 5.4
			s.conn.Close(pcep.CloseNoExplanation, pcep.NewError(pcep.CodeReportNotAdvertised))
			return
		}
		for i := range m.Reports {
			s.report(&m.Reports[i])
		}
	case *pcep.PCReq:
		s.request(m)
	case *pcep.PCErr:
		s.complain("the router reported an error", "errors", m.Codes())
		for _, effect := range s.LSPs.Error(m, time.Now()) {
			s.changed(effect)
		}
	case *pcep.PCNtf:
		s.requests.cancel(m)
	case *pcep.PCRep:
		s.reply(pcep.NewError(pcep.CodeUnknownRequest)) // Regent asks routers nothing
	default:
		s.complain("the router sent a message that only a PCE may send", "type", m.Type())
		s.reply(pcep.NewError(pcep.CodeCapabilityNotSupported))
	}
}

func (s *connection) report(report *pcep.Report) {
	c, now := s.controller, s.conn.Arrival()
	if s.LSPs.Synced() { // it may answer an order that was sent since
		now = time.Now()
	}
	if s.conn.Err() != nil {
		return // a marker must not complete a sync that has just failed
	}
	if report.EndOfSync() {
		if s.LSPs.EndSync(now) {
			s.log.Info("the router has reported its LSPs", "lsps", s.LSPs.Len())
			s.Synced()
			c.Cluster.Touch(s)
			s.requests.nudge()
		}
		return
	}
	if report.LSP.P2MP && !s.Open.Stateful.P2MP { // RFC 8623 section 9
		s.conn.Close(pcep.CloseNoExplanation, errorAbout(pcep.CodeP2MPReportNotAdvertised, report))
		return
	}
	if report.LSP.Delegate && (!s.Open.Stateful.Update || (report.LSP.P2MP && !report.LSP.Create && !s.Open.Stateful.P2MPUpdate)) { // RFC 8231 section 5.4
		report.LSP.Delegate = false
		s.reply(errorAbout(pcep.CodeNotDelegated, report))
	}

	joins := slices.ContainsFunc(report.Associations, func(a pcep.Association) bool { return a.Type == pcep.AssociationPolicy })
	effect, refusal := s.LSPs.Report(report, s.admit(report), now)
	if refusal == 0 {
		if effect.OverQuota {
			s.overQuota(report)
		}
		if effect.Old == nil {
			s.lastLSP.Store(int64(now.Sub(s.Start)))
		}
		if s.changed(effect); s.revoked(effect) {
			s.reply(errorAbout(pcep.CodeCannotRevoke, report))
		}
		s.object(effect.New, joins)
		return
	}
	s.complain("refused a report", "plsp_id", report.LSP.ID, "error", refusal)
	if refusal == pcep.CodeMismatchedSetupType { // RFC 8408 section 5
		s.conn.Close(pcep.CloseNoExplanation, errorAbout(refusal, report))
		return
	}
	s.reply(errorAbout(refusal, report))
	s.failSync(&report.LSP)
}

func errorAbout(code pcep.ErrorCode, report *pcep.Report) *pcep.PCErr {
	message := pcep.NewError(code)
	if report.SRP != nil && report.SRP.ID != 0 {
		message = pcep.NewSRPError(code, *report.SRP)
	}
	if code == pcep.CodeNotDelegated || code == pcep.CodeReportNotProcessed {
		message.Groups[0].LSP = &pcep.LSP{ID: report.LSP.ID}
	}
	return message
}

// refused learns of a message that the session has already answered with an error.
func (s *connection) refused(err *pcep.DecodeError) {
	s.controller.Metrics.PCEP.Refused.Inc()
	s.complain("refused a message", "error", err)
	if err.Type == pcep.TypePCRpt && len(err.Refusals) > 0 {
		s.failSync(err.Refusals[0].LSP)
	}
	if slices.ContainsFunc(err.Refusals, func(r pcep.Refusal) bool { return r.Code == pcep.CodeP2MPIdentifiersMissing }) {
		s.conn.Close(pcep.CloseNoExplanation) // RFC 8623 section 7.1.1
	}
}

// failSync ends a session whose sync has lost a report (RFC 8231 section 5.6). What
// is missing from a sync is taken not to exist, so it must be whole.
func (s *connection) failSync(lsp *pcep.LSP) {
	if s.LSPs.Synced() {
		return
	}
	message := pcep.NewError(pcep.CodeReportNotProcessed)
	if lsp != nil {
		message.Groups[0].LSP = &pcep.LSP{ID: lsp.ID}
	}
	s.conn.Close(pcep.CloseNoExplanation, message)
}

// changed acts on a change of the table, here and in the other replicas.
func (s *connection) changed(effect lspdb.Effect) {
	for _, ask := range effect.Answered {
		s.controller.Metrics.PCEP.Answered(ask)
	}
	s.Changed(effect)
	if s.LSPs.Synced() { // until then the others are told nothing
		names := namesOf(effect)
		s.controller.Cluster.Touch(s, slices.DeleteFunc(names[:], func(name string) bool { return name == lspdb.AllLSPs })...)
		if effect.Stance {
			s.controller.Cluster.Touch(s, lspdb.AllLSPs)
		}
	}
}

// revoked reports whether a router has taken back an LSP that Regent created, which it must
// not (RFC 8281 section 6). With other replicas about, it may be granting one's request.
func (s *connection) revoked(effect lspdb.Effect) bool {
	router := s.Router()
	if effect.Old == nil || effect.New == nil || !effect.Old.Delegated || effect.New.Delegated || router.Profile.MayBeFRR() {
		return false
	}
	_, own := reconcile.Owner(s.controller.current.Load(), router, effect.New)
	return own && len(s.controller.Cluster.Members()) == 1
}
