package pce

import (
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/reconcile"
	"github.com/regent-pce/regent/internal/text"
)

// IntentStatus is the last decision about an intent.
type IntentStatus struct {
	*reconcile.Status
	Since time.Time // when its state last changed
}

// statuses holds what the loop last found, and the counts that follow from it.
type statuses struct {
	intents  map[string]IntentStatus
	inState  map[regentv1.IntentStatus_State]int
	deleting map[string]struct{} // the intents with pending deletes
	deletes  int
	reasons  map[work]string // for the delegated LSPs that are not as they should be

	violations  map[work]reconcile.Violation
	inViolation map[reconcile.Violation]int
	// written is when each spec came that has not been installed yet.
	written map[string]time.Time
}

func newStatuses() statuses {
	return statuses{
		intents: map[string]IntentStatus{}, inState: map[regentv1.IntentStatus_State]int{}, deleting: map[string]struct{}{}, reasons: map[work]string{},
		violations: map[work]reconcile.Violation{}, inViolation: map[reconcile.Violation]int{}, written: map[string]time.Time{},
	}
}

func (s *statuses) count(status *reconcile.Status, sign int) {
	if status == nil {
		return
	}
	if status.Intent != nil {
		s.inState[status.State] += sign
	}
	s.deletes += sign * len(status.Deletes)
}

// set returns the status that it replaces, if any.
func (s *statuses) set(id string, status *reconcile.Status) *reconcile.Status {
	old := s.intents[id]
	s.count(old.Status, -1)
	s.count(status, +1)
	next := IntentStatus{status, old.Since}
	if old.Status == nil || old.State != status.State {
		next.Since = time.Now()
	}
	s.intents[id], s.deleting[id] = next, struct{}{}
	if len(status.Deletes) == 0 {
		delete(s.deleting, id)
		if status.Intent == nil {
			delete(s.intents, id)
		}
	}
	return old.Status
}

// outdate withdraws a status that describes an earlier spec, before the write that
// changed the spec returns. The LSPs of a deleted intent become pending deletes. fresh is
// set if the spec has just been written, and not merely read.
func (s *statuses) outdate(id string, state *desired.State, fresh bool) {
	intent, old := state.Intent(id), s.intents[id].Status
	if old != nil && old.Intent.SameSpec(intent) {
		return
	}
	if delete(s.written, id); fresh && intent != nil {
		s.written[id] = time.Now()
	}
	status := &reconcile.Status{Intent: intent}
	status.State, status.Reason = regentv1.IntentStatus_STATE_PENDING, "waiting for its turn"
	for claim := range state.ClaimsOf(id) {
		if !claim.Gone() && (intent == nil || claim.IntentUID != intent.Resource.GetUid()) {
			status.Deletes = append(status.Deletes, reconcile.LSPStatus{Router: claim.Router, Name: claim.Name, Progress: status.Progress})
		}
	}
	s.set(id, status)
}

// publish records a decision's findings, and tells watchers and the log what is new.
func (c *Controller) publish(d *decision) {
	c.measure(d)
	c.noteForDrains(d)
	if d.status == nil {
		if c.statuses.reasons[d.work] != d.reason {
			c.Hubs.LSPs.Notify(LSPKey(d.work.router, d.work.name))
			c.blame(d.plan.Blamed, "an LSP", "router", d.work.router, "lsp", text.Printable(d.work.name), "reason", d.reason)
		}
		if c.statuses.reasons[d.work] = d.reason; d.reason == "" {
			delete(c.statuses.reasons, d.work)
		}
		return
	}
	id, status := d.work.name, d.status
	old := c.statuses.set(id, status)
	if old == nil || !old.Same(status) {
		c.Hubs.Intents.Notify(id)
	}
	if old == nil || !slices.Equal(old.Blamed, status.Blamed) {
		c.blame(status.Blamed, "an intent", "intent", id, "reason", status.Reason)
	}
	switch status.State {
	case regentv1.IntentStatus_STATE_DEGRADED, regentv1.IntentStatus_STATE_NO_PATH, regentv1.IntentStatus_STATE_FAILED,
		regentv1.IntentStatus_STATE_CONFLICT, regentv1.IntentStatus_STATE_DOWN:
		if (old == nil || old.State != status.State) && c.acts() {
			c.Logger.Warn("an intent is not met", "intent", id, "state", strings.TrimPrefix(status.State.String(), "STATE_"), "reason", status.Reason)
		}
	}
}

// blame logs and counts that policies have left something without a path (RFC 9005 section 8.4).
func (c *Controller) blame(policies []string, what string, details ...any) {
	for _, policy := range policies {
		c.Metrics.Paths.PolicyFailures.WithLabelValues(policy).Inc()
		if c.blames.Allow() {
			c.Logger.Warn("a policy leaves "+what+" without a path", append([]any{"policy", policy}, details...)...)
		}
	}
}

// Intent returns an intent and the status of its current spec. Either may be nil:
// a deleted intent has a status for as long as it has pending deletes.
func (c *Controller) Intent(id string) (*desired.Intent, IntentStatus) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.state.Intent(id), c.statuses.intents[id]
}

// Deleting returns, in order, the IDs of the intents that have pending deletes.
func (c *Controller) Deleting() []string {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return slices.Sorted(maps.Keys(c.statuses.deleting))
}

// DelegatedReason says what is amiss with an LSP that a router delegated, or "".
func (c *Controller) DelegatedReason(router netip.Addr, name string) string {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.statuses.reasons[work{router, name}]
}

// Status returns the replica's summary.
func (c *Controller) Status() *regentv1.ControllerStatus {
	c.mu.RLock()
	defer c.mu.RUnlock()
	status := &regentv1.ControllerStatus{
		Name: c.Name, Leader: c.standing.Leader, Role: c.standing.Role, Stale: c.Desired.Stale(),
		Epoch: c.state.Epoch(), RemovalsHeld: c.state.RemovalsHeld(), Intents: int32(c.state.IntentCount()),
		InstalledIntents: int32(c.statuses.inState[regentv1.IntentStatus_STATE_INSTALLED]), PendingDeletes: int32(c.statuses.deletes),
	}
	for _, state := range slices.Sorted(maps.Keys(c.statuses.inState)) {
		if count := c.statuses.inState[state]; count > 0 {
			status.IntentCounts = append(status.IntentCounts, &regentv1.IntentCount{State: state, Count: int32(count)})
		}
	}
	if pause := c.state.Pause(); pause != nil {
		status.Paused, status.PauseReason = true, pause.Reason
	}
	for _, s := range c.byID {
		if s.Replica != c.Name {
			continue
		}
		status.Sessions++
		status.Lsps += int32(s.LSPs.Len())
		if s.LSPs.Synced() {
			status.SyncedSessions++
		}
	}
	return status
}
