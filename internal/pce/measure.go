package pce

import (
	"maps"
	"time"

	regentv1 "github.com/regent-pce/regent/api/proto/regent/v1"
	"github.com/regent-pce/regent/internal/desired"
	"github.com/regent-pce/regent/internal/metrics"
	"github.com/regent-pce/regent/internal/reconcile"
)

// levels measures the replica for a scrape, at a cost that does not grow with the LSPs.
func (c *Controller) levels() metrics.Levels {
	l := metrics.Levels{Status: c.Status(), Queued: c.queue.len() + c.sweeps.len(), Urgent: c.queue.urgentLen(), Replicas: map[regentv1.Replica_Role]int{}}
	for _, member := range c.Cluster.Members() {
		l.Replicas[member.Role]++
	}
	l.BGPPeers = map[string]*regentv1.BgpPeerStatus{}
	for peer := range c.current.Load().BGPPeers("") {
		l.BGPPeers[peer.ID] = c.Feeds.Status(peer.ID)
	}
	l.Loaded, l.Drains = c.isLoaded(), c.current.Load().DrainCount()

	c.mu.RLock()
	defer c.mu.RUnlock()
	l.Routers, l.Intents, l.Violations = len(c.routers), maps.Clone(c.statuses.inState), maps.Clone(c.statuses.inViolation)
	if c.engine != nil {
		l.Nodes, l.Links = c.engine.Topology().NumNodes(), c.engine.Topology().NumLinks()
	}
	for _, s := range c.byID {
		if s.Replica == c.Name {
			l.Delegated += s.LSPs.Held()
		}
	}
	return l
}

// acts reports whether what every replica sees is this one's to log and count. The caller holds mu.
func (c *Controller) acts() bool { return roleOf(c.standing) != reconcile.Following }

// measure counts what a decision has found. The caller holds mu.
func (c *Controller) measure(d *decision) {
	s := &c.statuses
	if was, is := s.violations[d.work], d.plan.Violation; is != was {
		s.inViolation[was]--
		s.inViolation[is]++
		if s.violations[d.work] = is; is == 0 {
			delete(s.violations, d.work)
		}
		if is > was && c.acts() {
			c.Metrics.Paths.Violations[is].Inc()
		}
	}
	if d.status == nil || d.status.State != regentv1.IntentStatus_STATE_INSTALLED {
		return
	}
	if written, timed := s.written[d.work.name]; timed {
		if delete(s.written, d.work.name); c.acts() {
			c.Metrics.Paths.Install.Observe(time.Since(written).Seconds())
		}
	}
}

// countPolicies gives each policy a series for as long as it exists.
func (c *Controller) countPolicies(before, now *desired.State) {
	for policy := range before.Policies("") {
		if now.Policy(policy.ID) == nil {
			c.Metrics.Paths.PolicyFailures.DeleteLabelValues(policy.ID)
		}
	}
	for policy := range now.Policies("") {
		c.Metrics.Paths.PolicyFailures.WithLabelValues(policy.ID)
	}
}
